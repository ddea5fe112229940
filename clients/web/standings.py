"""The standings for visitors who have not logged in: one answer, which they all share."""

import asyncio
import logging
import time

from pricetime.clients import AsyncClient, ClientError, temporary_name
from pricetime.clients.web import messages, queries
from pricetime.clients.web.logins import NewClient, connect
from pricetime.clients.web.messages import Message

log = logging.getLogger(__name__)

FRESH_S = 1.0  # however many watch, the venue is asked no more often
ANSWER_S = 15
PUBLIC_ROWS = 100  # as many as the venue itself shows a trader
PRIVATE = messages.error("not_permitted", "the standings are not public")


class PublicStandings:
    """The account that reads them may see more than the venue makes public. Visitors never do."""

    def __init__(self, new_client: NewClient | None) -> None:
        self._new_client = new_client
        self._client: AsyncClient | None = None
        self._lock = asyncio.Lock()
        self._latest: Message = {}
        self._stale_s = 0.0
        self._fault = ""

    async def read(self) -> Message:
        if self._new_client is None:
            text = "this gateway has no --standings-account, so log in to see the standings"
            return messages.error("not_logged_in", text)
        async with self._lock:
            if time.monotonic() >= self._stale_s:
                try:
                    async with asyncio.timeout(ANSWER_S):
                        self._latest, self._fault = await self._ask(self._new_client), ""
                except (ClientError, ValueError) as error:
                    self._fail(str(error))
                except TimeoutError:
                    self._fail("no answer")
                self._stale_s = time.monotonic() + FRESH_S
            return self._latest

    async def close(self) -> None:
        client, self._client = self._client, None
        if client:
            await client.close()

    async def _ask(self, new_client: NewClient) -> Message:
        if self._client is None or not self._client.connected:
            await self.close()
            name = temporary_name("standings")
            self._client = await connect(new_client(connection=name, max_unread=1))
        standings = await self._client.standings()
        del standings[PUBLIC_ROWS:]
        return queries.standings_reply(standings) if standings.public else PRIVATE

    def _fail(self, fault: str) -> None:
        """The cause is for whoever runs the gateway, and not for the public."""
        if fault != self._fault:
            log.warning("cannot read the standings: %s", fault)
        self._fault = fault
        self._latest = messages.error("offline", "the gateway cannot read the standings")
