"""The acceptor: joins the store, the venue's clients and the FIX connections."""

import asyncio
import socket
import ssl
from collections.abc import Callable
from functools import partial

from pricetime.clients import AsyncClient, AsyncFeed
from pricetime.clients.fix import clock
from pricetime.clients.fix.accounts import Accounts
from pricetime.clients.fix.commits import Commits
from pricetime.clients.fix.connection import Connection, Services
from pricetime.clients.fix.market import Market
from pricetime.clients.fix.session import LOGOUT_WAIT_S
from pricetime.clients.fix.store import Store
from pricetime.clients.fix.times import SECOND_NS
from pricetime.clients.lobby import Lobby

TICK_S = 0.1


class Gateway:
    """Make it on the event loop that is to run it."""

    def __init__(
        self,
        store: Store,
        new_client: Callable[..., AsyncClient],
        new_feed: Callable[[], AsyncFeed],
        *,
        comp_id: str,
        reset_on_logon: bool = False,
        needs_token: bool = False,
    ) -> None:
        self._store = store
        self._failure: Exception | None = None
        self._lobby = Lobby()
        self._connections: set[Connection] = set()  # that are logged on
        self._commits = Commits(store, self._fail)
        self._accounts = Accounts(new_client, store, self._commits, needs_token)
        self._market = Market(new_feed)
        self._services = Services(
            comp_id,
            reset_on_logon,
            self._accounts,
            self._market,
            self._commits,
            on_logon=self._admit,
            on_end=self._connections.discard,
        )

    async def serve(self, listener: socket.socket, tls: ssl.SSLContext | None = None) -> None:
        """Runs until it is cancelled. Raises `StoreError` rather than go on without the store."""
        accepting = self._lobby.serve(listener, partial(Connection, self._services), tls)
        tasks = [asyncio.create_task(work) for work in (accepting, self._market.run())]
        try:
            while not self._failure:
                self._commits.guarded(self._tick)
                await asyncio.sleep(TICK_S)
                for task in filter(asyncio.Task.done, tasks):
                    task.result()
            with self._store.explained():
                raise self._failure
        finally:
            for task in tasks:
                task.cancel()
            await self._log_out()
            await self._accounts.close()

    def _tick(self) -> None:
        now = clock.now()
        for connection in list(self._connections):
            connection.tick(now)
        self._commits.acknowledge()
        self._accounts.tick(now)
        self._store.sweep(now.unix_ns // SECOND_NS)

    async def _log_out(self) -> None:
        for connection in self._connections:
            connection.log_out("the gateway is stopping")
        end_s = clock.now().steady_s + LOGOUT_WAIT_S
        while self._connections and not self._failure and clock.now().steady_s < end_s:
            await asyncio.sleep(TICK_S / 10)
        self._commits.stop()

    def _admit(self, connection: Connection) -> None:
        self._lobby.admit(connection)
        self._connections.add(connection)

    def _fail(self, error: Exception) -> None:
        self._failure = self._failure or error
