"""Accepts a gateway's connections, and bounds those that have not yet shown their business.

It does its own accepting, since an asyncio server says nothing of a connection until its TLS
handshake is over, and so cannot count those that never finish one.
"""

import asyncio
import logging
import socket
import ssl
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

log = logging.getLogger(__name__)

MAX_WAITING = 256  # a browser opens six to load a page
WAIT_S = 15.0
SWEEPS_A_WAIT = 10
REST_S = 0.1  # after a failure to accept, such as for want of descriptors
TLS_CLOSE_S = 1.0


@dataclass
class _Arrival:
    host: str
    until_s: float
    opening: asyncio.Task[None]
    transport: asyncio.Transport | None = None

    def has_left(self) -> bool:
        return self.opening.done() and (self.transport is None or self.transport.is_closing())


class Lobby:
    """Ends each connection that `admit` is not told of within `wait_s`.

    When it is full, a newcomer takes the place of the oldest from the address that has the most.
    Refusing the newcomer instead would let idle connections shut everyone out.
    """

    def __init__(self, max_waiting: int = MAX_WAITING, wait_s: float = WAIT_S) -> None:
        self._max_waiting = max_waiting
        self._wait_s = wait_s
        self._waiting: dict[asyncio.BaseProtocol, _Arrival] = {}  # the oldest first

    def admit(self, protocol: asyncio.BaseProtocol) -> None:
        """From now on, it is for the caller to bound and end this connection."""
        self._waiting.pop(protocol, None)

    async def serve(
        self,
        listener: socket.socket,
        new_protocol: Callable[[], asyncio.BaseProtocol],
        tls: ssl.SSLContext | None = None,
    ) -> None:
        """Runs until it is cancelled."""
        loop = asyncio.get_running_loop()
        listener.setblocking(False)
        sweeping = loop.create_task(self._sweep())
        try:
            while True:
                try:
                    connection, address = await loop.sock_accept(listener)
                except OSError as error:
                    log.warning("cannot accept a connection: %s", error.strerror)
                    await asyncio.sleep(REST_S)
                    continue
                self._make_room()
                protocol = new_protocol()
                opening = loop.create_task(self._open(connection, protocol, tls))
                self._waiting[protocol] = _Arrival(address[0], loop.time() + self._wait_s, opening)
                await asyncio.sleep(0)  # the task takes charge of the socket, and others get a turn
        finally:
            sweeping.cancel()
            for protocol in list(self._waiting):
                self._end(protocol)

    async def _open(
        self, connection: socket.socket, protocol: asyncio.BaseProtocol, tls: ssl.SSLContext | None
    ) -> None:
        try:
            transport, _ = await asyncio.get_running_loop().connect_accepted_socket(
                lambda: protocol,
                connection,
                ssl=tls,
                ssl_shutdown_timeout=TLS_CLOSE_S if tls else None,
            )
        except OSError:
            connection.close()
            return
        if arrival := self._waiting.get(protocol):
            arrival.transport = transport

    async def _sweep(self) -> None:
        while True:
            await asyncio.sleep(self._wait_s / SWEEPS_A_WAIT)
            now_s = asyncio.get_running_loop().time()
            for protocol, arrival in list(self._waiting.items()):
                if arrival.until_s <= now_s:
                    self._end(protocol)

    def _make_room(self) -> None:
        for protocol, arrival in list(self._waiting.items()):
            if arrival.has_left():
                self._end(protocol)
        if len(self._waiting) >= self._max_waiting:
            [(host, _)] = Counter(each.host for each in self._waiting.values()).most_common(1)
            self._end(next(key for key, each in self._waiting.items() if each.host == host))

    def _end(self, protocol: asyncio.BaseProtocol) -> None:
        arrival = self._waiting.pop(protocol)
        arrival.opening.cancel()
        if arrival.transport:
            arrival.transport.abort()
