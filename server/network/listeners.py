"""A server's three ports: listening on them, and seeing everybody off."""

import asyncio
import os
import ssl
from collections.abc import Callable
from functools import partial
from typing import cast

from pricetime.config.schema import Config
from pricetime.protocol.messages import Goodbye
from pricetime.server.errors import ServerError
from pricetime.server.monitoring.http_port import Health, HttpConnection
from pricetime.server.network.feed_port import FeedConnection
from pricetime.server.network.logins import OrderDoor
from pricetime.server.network.operating.access import Access
from pricetime.server.network.order_port import OrderConnection
from pricetime.server.network.port import Door
from pricetime.server.pipeline import Pipeline


class Ports:
    def __init__(
        self, config: Config, pipeline: Pipeline, access: Access, tls: ssl.SSLContext | None
    ) -> None:
        self.orders = OrderDoor(pipeline, config.limits, tls, access)
        self.feed = Door("feed", pipeline, config.limits, tls)
        self._doors = (self.orders, self.feed)
        self._server, self._metrics = config.server, pipeline.metrics
        self._listeners: dict[str, asyncio.Server] = {}
        members = {door.port: door.members.__len__ for door in self._doors}
        self._metrics.gauges("connections", "Logged in, on each port", "port", {**members})

    def numbers(self) -> dict[str, int]:
        return {name: each.sockets[0].getsockname()[1] for name, each in self._listeners.items()}

    def traders(self) -> list[OrderConnection]:
        return cast(list[OrderConnection], list(self.orders.members))

    async def listen_for_http(self, health: Callable[[], Health]) -> None:
        connection = partial(HttpConnection, {}, health, self._metrics.registry)
        await self._listen("http", self._server.http_port, connection, True)

    async def listen_for_clients(self, *, orders: bool = True, start: bool = True) -> None:
        """Without `start`, the ports are only taken, until `open`."""
        server = self._server
        if orders:
            await self._listen("orders", server.port, partial(OrderConnection, self.orders), start)
        await self._listen("feed", server.feed_port, partial(FeedConnection, self.feed), start)

    async def open(self) -> None:
        self.orders.refusal = self.feed.refusal = None
        for listener in self._listeners.values():
            await listener.start_serving()

    def look_after(self, now_s: float) -> None:
        for door in self._doors:
            door.look_after(now_s)

    def admit_no_more(self, refusal: Goodbye) -> None:
        self.orders.refusal = self.feed.refusal = refusal
        self.stop_listening()

    def stop_listening(self) -> None:
        for listener in self._listeners.values():
            listener.close()

    def is_vacated(self) -> bool:
        return all(door.is_vacated() for door in self._doors)

    def abort_connections(self) -> None:
        for door in self._doors:
            for connection in [*door.members, *door.strangers]:
                connection.ended = True
                connection.transport.abort()

    async def _listen(
        self, name: str, port: int, protocol: Callable[[], asyncio.Protocol], start: bool
    ) -> None:
        host = self._server.host
        try:
            self._listeners[name] = await asyncio.get_running_loop().create_server(
                protocol, host, port, backlog=4096, start_serving=start
            )
        except UnicodeError:
            raise ServerError(f"cannot listen on {host}: it is not a host's name") from None
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
            raise ServerError(f"cannot listen on {host}:{port} for {name}: {cause}") from None
