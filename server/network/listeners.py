"""A server's three listening sockets, and how many connections its descriptors allow."""

import asyncio
import os
import resource
from collections.abc import Callable

from pricetime.config.schema import LimitsConfig
from pricetime.server.errors import ServerError
from pricetime.server.monitoring.http_port import MAX_CONNECTIONS
from pricetime.server.network.port import Room

# No client can take these: the process's own, the journal's, and those of /health and /metrics.
KEPT_DESCRIPTORS = 96 + MAX_CONNECTIONS


def rooms(limits: LimitsConfig) -> tuple[Room, Room]:
    """For the order port and the feed port. When descriptors are short, traders get the most."""
    wanted = Room(limits.max_connections, limits.max_strangers)
    most = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
    free = most - KEPT_DESCRIPTORS
    if most == resource.RLIM_INFINITY or free >= 2 * wanted.descriptors:
        return wanted, wanted
    strangers = min(wanted.strangers, max(free // 20, 2))
    pairs = max(free // 2 - Room(0, strangers).descriptors, 2)
    feed = min(wanted.members, max(pairs // 3, 1))
    orders = min(wanted.members, pairs - feed)
    feed = min(wanted.members, pairs - orders)
    return Room(orders, strangers), Room(feed, strangers)


class Listeners:
    def __init__(self, host: str) -> None:
        self._host = host
        self._servers: dict[str, asyncio.Server] = {}

    def numbers(self) -> dict[str, int]:
        return {name: each.sockets[0].getsockname()[1] for name, each in self._servers.items()}

    async def take(self, name: str, port: int, protocol: Callable[[], asyncio.Protocol]) -> None:
        """Nobody is let in until `start`."""
        host = self._host
        try:
            self._servers[name] = await asyncio.get_running_loop().create_server(
                protocol, host, port, backlog=4096, start_serving=False
            )
        except UnicodeError:
            raise ServerError(f"cannot listen on {host}: it is not a host's name") from None
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
            raise ServerError(f"cannot listen on {host}:{port} for {name}: {cause}") from None

    async def start(self) -> None:
        for server in self._servers.values():
            await server.start_serving()

    def close(self) -> None:
        for server in self._servers.values():
            server.close()
