"""The network thread's parts, put together: opening the ports, and seeing everybody off."""

import asyncio
import ssl
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import cast

from pricetime.config.schema import Config
from pricetime.engine.commands import LogoutAllCommand
from pricetime.protocol.messages import Goodbye, Reason
from pricetime.server.handoff.mail import Mail
from pricetime.server.monitoring.http_port import Health, HttpConnection
from pricetime.server.monitoring.metrics import Metrics
from pricetime.server.network.feed_port import FeedConnection
from pricetime.server.network.listeners import Listeners, rooms
from pricetime.server.network.logins import Logins
from pricetime.server.network.operating.operations import Operations
from pricetime.server.network.order_port import OrderConnection
from pricetime.server.network.port import Port
from pricetime.server.network.seats import Seats
from pricetime.server.network.sequencer import Sequencer
from pricetime.server.state.directory import Names
from pricetime.server.waiting import until

DRAIN_S = 5.0
STOPPING = Goodbye(Reason.SHUTDOWN, "the server is stopping")


class Front:
    def __init__(
        self,
        config: Config,
        sequencer: Sequencer,
        mail: Mail,
        seats: Seats,
        operations: Operations,
        names: Names,
        metrics: Metrics,
    ) -> None:
        self._server, self._sequencer, self._registry = config.server, sequencer, metrics.registry
        self._ports = self._orders, self._feed = [
            Port(name, room, config.limits, metrics)
            for name, room in zip(("orders", "feed"), rooms(config.limits), strict=True)
        ]
        self._logins = Logins(seats, operations, names, sequencer.submit, mail)
        self._new_trader = partial(
            OrderConnection, self._orders, sequencer, self._logins, operations
        )
        self._new_subscriber = partial(FeedConnection, self._feed, mail.to_feed, names)
        self.listeners = Listeners(config.server.host)
        members = {port.name: port.members.__len__ for port in self._ports}
        metrics.gauges("connections", "Logged in, on each port", "port", {**members})

    def use_certificate(self, tls: ssl.SSLContext | None) -> None:
        """For connections to come."""
        self._orders.tls = self._feed.tls = tls

    async def listen_for_http(self, health: Callable[[], Health]) -> None:
        connection = partial(HttpConnection, {}, health, self._registry)
        await self.listeners.take("http", self._server.http_port, connection)
        await self.listeners.start()

    async def take_ports(self, *, orders: bool) -> None:
        if orders:
            await self.listeners.take("orders", self._server.port, self._new_trader)
        await self.listeners.take("feed", self._server.feed_port, self._new_subscriber)

    async def open(self) -> None:
        self._orders.refusal = self._feed.refusal = None
        await self.listeners.start()

    def serve_feed(self, refusal: Goodbye | None) -> None:
        """With a refusal, the subscribers are sent to look for another server."""
        self._feed.refusal = refusal
        for subscriber in list(self._feed.members) if refusal else ():
            subscriber.end(refusal)

    def look_after(self, now_s: float) -> None:
        for port in self._ports:
            for visitor in port.everyone():
                visitor.look_after(now_s)
        self._logins.look_after(now_s)

    async def drain(self, *, primary: bool) -> None:
        """Answers all that has been read, and waits a while for the answers to be taken."""
        self._orders.refusal = self._feed.refusal = STOPPING
        self.listeners.close()
        traders = cast(list[OrderConnection], list(self._orders.members))
        for trader in traders:
            trader.drain()
        await until(lambda: all(each.is_drained() for each in traders), time.monotonic() + DRAIN_S)
        if primary:
            self._sequencer.submit(LogoutAllCommand().pack())
        for trader in traders:
            trader.end(STOPPING)
        with suppress(TimeoutError):
            await asyncio.wait_for(self._sequencer.settled(), DRAIN_S)
        for visitor in [*self._orders.strangers, *self._feed.everyone()]:
            visitor.end(STOPPING)
        await until(lambda: all(map(Port.is_vacated, self._ports)), time.monotonic() + DRAIN_S)

    def close(self) -> None:
        self.listeners.close()
        for port in self._ports:
            for visitor in port.everyone():
                visitor.abort()
