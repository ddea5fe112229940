"""Who may log on, and the accounts that are open. The venue judges every token."""

import asyncio
import hmac
import logging
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from pricetime.clients import AsyncClient, ClientError, temporary_name
from pricetime.clients.fix.account import Account
from pricetime.clients.fix.commits import Commits
from pricetime.clients.fix.logon import BadLogon, Logon
from pricetime.clients.fix.store import Store
from pricetime.clients.fix.times import Moment

log = logging.getLogger(__name__)

MAX_ACCOUNTS = 1000  # each has a connection to the venue, and gets every report of its account
IDLE_S = 60.0  # then an account with no client and no open order is closed


@dataclass
class _Seat:
    account: Account
    token: bytes
    opening: asyncio.Task[None]
    used_s: float

    @property
    def has_failed(self) -> bool:
        return self.account.error is not None and self.opening.done()


class Accounts:
    """`new_client` takes the arguments of `AsyncClient`, but for the venue's address."""

    def __init__(
        self,
        new_client: Callable[..., AsyncClient],
        store: Store,
        commits: Commits,
        needs_token: bool,
    ) -> None:
        self._new_client, self._needs_token = new_client, needs_token
        self._store, self._commits = store, commits
        self._seats: dict[str, _Seat] = {}
        self._closing: set[asyncio.Task[None]] = set()

    async def admit(self, logon: Logon, now: Moment) -> Account:
        """Raises `BadLogon`, or `ClientError` if the venue cannot be reached."""
        name, token = logon.account, logon.token.encode()
        seat = self._seats.get(name)
        # The venue ends the connections of a token that is replaced.
        if not seat or seat.account.error or not hmac.compare_digest(seat.token, token):
            await self._check(logon)
        while (seat := self._seats.get(name)) and seat.has_failed:
            await asyncio.sleep(0.05)  # for `tick` to put it away
        if seat is None:
            seat = self._seats[name] = self._seat(logon, now)
        seat.used_s = now.steady_s
        await asyncio.shield(seat.opening)
        if error := seat.account.error:
            raise ClientError(error.reason, error.text)
        return seat.account

    def is_known(self, name: str) -> bool:
        return self._store.knows(name)

    def tick(self, now: Moment) -> None:
        for name, seat in list(self._seats.items()):
            account = seat.account
            if account.peer and account.error and account.peer.session.is_active:
                account.peer.session.log_out(f"the venue is gone: {account.error}", now)
                account.commit()
            if account.peer or account.is_trading or not seat.opening.done():
                seat.used_s = now.steady_s
            is_done = seat.has_failed or now.steady_s - seat.used_s > IDLE_S
            if is_done and not account.peer and self._commits.is_saved(account):
                del self._seats[name]
                self._closing.add(closing := asyncio.create_task(account.close()))
                closing.add_done_callback(self._closing.discard)

    async def close(self) -> None:
        for seat in self._seats.values():
            seat.opening.cancel()
        closing = [seat.account.close() for seat in self._seats.values()]
        await asyncio.gather(*self._closing, *closing, return_exceptions=True)

    async def _check(self, logon: Logon) -> None:
        if self._needs_token and not logon.token:
            raise BadLogon("Password is missing: give the account's token")
        if not await self._is_taken(logon.account, logon.token):
            raise BadLogon("the account or its token is wrong")
        # A venue on loopback takes any token for an account that has none.
        if self._needs_token and await self._is_taken(logon.account, ""):
            raise BadLogon("other machines can reach this gateway, so the account needs a token")

    async def _is_taken(self, account: str, token: str) -> bool:
        """Under a name of its own, so that it disturbs no session."""
        connection = temporary_name("logon")
        try:
            client = self._new_client(account=account, token=token, connection=connection)
        except ValueError:  # no account or token has such characters
            return False
        try:
            async with client:
                return True
        except ClientError as error:
            if error.reason == "bad_login":
                return False
            raise

    def _seat(self, logon: Logon, now: Moment) -> _Seat:
        if len(self._seats) >= MAX_ACCOUNTS:
            raise BadLogon(f"the gateway already serves {MAX_ACCOUNTS} accounts")
        if self._store.is_full and not self.is_known(logon.account):
            raise BadLogon("the gateway's store is full")
        account = Account(logon.account, self._store, self._commits)
        opening = asyncio.create_task(self._open(account, logon.token))
        return _Seat(account, logon.token.encode(), opening, now.steady_s)

    async def _open(self, account: Account, token: str) -> None:
        login = {"account": account.name, "token": token, "connection": self._store.name}
        try:
            await account.open(partial(self._new_client, **login))
        except ClientError as error:
            account.error = error
