"""Logs visitors in to the venue, afresh or from where an earlier WebSocket left off."""

import asyncio
from collections.abc import Callable
from typing import Any

from pricetime.clients import AsyncClient, ClientError
from pricetime.clients.web.account import MAX_UNSENT_REPORTS, RESUMED_BY, Account
from pricetime.clients.web.messages import Login

LOGIN_S = 10

NewClient = Callable[..., AsyncClient]


class Logins:
    def __init__(self, new_client: NewClient | None) -> None:
        self._new_client = new_client
        self._by_session: dict[int, Account] = {}  # one for each visitor at most

    @property
    def are_taken(self) -> bool:
        return self._new_client is not None

    async def log_in(self, login: Login) -> Account:
        if self._new_client is None:
            raise ClientError("view_only", "this page only shows the market")
        client = self._new_client(
            account=login.account,
            token=login.token,
            connection=login.connection or "",
            place=_place(login),
            cancel_on_disconnect=login.cancel_on_disconnect,
            max_unread=MAX_UNSENT_REPORTS,
        )
        await connect(client)
        place = None if login.connection is None else client.place()
        account = Account(client, place, login.transfers)
        if account.place:
            # The visitor's last socket may be dead without our knowing it yet. Left open, its
            # client would take the session back.
            earlier = self._by_session.get(account.place["session"])
            self._by_session[account.place["session"]] = account
            if earlier:
                try:
                    await earlier.client.close()
                except asyncio.CancelledError:
                    await self.log_out(account)
                    raise
        return account

    async def log_out(self, account: Account) -> None:
        if account.place and self._by_session.get(account.place["session"]) is account:
            del self._by_session[account.place["session"]]
        await account.client.close()


async def connect(client: AsyncClient) -> AsyncClient:
    try:
        async with asyncio.timeout(LOGIN_S):
            return await client.connect()
    except TimeoutError:
        raise ClientError("unreachable", f"the venue took no login for {LOGIN_S} s") from None


def _place(login: Login) -> dict[str, Any] | None:
    if login.connection is None:
        return None
    if login.session is None:
        return {}
    numbers = {name: int(getattr(login, name) or 0) for name in RESUMED_BY}
    return {"account": login.account, "connection": login.connection, **numbers}
