"""One socket of an asyncio client."""

import asyncio
from collections.abc import Callable
from time import monotonic
from typing import cast

from pricetime.clients.core.link import Link
from pricetime.clients.drivers import process
from pricetime.clients.errors import ClientError


class Connection(asyncio.Protocol):
    """Once it has a `fault`, nothing more passes between it and the link."""

    def __init__(self, link: Link, patience_s: float, on_data: Callable[[], None]) -> None:
        self.fault: Exception | None = None
        self.stirred = asyncio.Event()  # by a fault, or by the welcome, which moves `due_s`
        self.paused = self.is_busy = False
        self.fd = -1
        self._link = link
        self._patience_s = patience_s
        self._on_data = on_data

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)
        self.fd = transport.get_extra_info("socket").fileno()
        if not self.fault:
            self._link.opened(monotonic(), self._patience_s)
            self.exchange()

    def data_received(self, data: bytes) -> None:
        if self.fault or self._link.error:
            return
        was_connected = self._link.connected
        try:
            self.is_busy = True
            self._link.receive(data, monotonic())
        except Exception as fault:
            self.fail(fault)
        except BaseException:
            self._break_off()
            raise
        self.is_busy = False
        if not was_connected:
            self.stirred.set()
        self.exchange()
        self._on_data()

    def connection_lost(self, exc: Exception | None) -> None:
        self.fail(exc or ConnectionError())

    def fail(self, fault: Exception) -> None:
        self.fault = self.fault or fault
        self.stirred.set()
        self._on_data()

    def exchange(self) -> None:
        """Sends what is waiting, and reads only while the link has room."""
        if self.fault or self.transport.is_closing():
            return
        try:
            self.is_busy = True
            if data := self._link.data_to_send():
                self.transport.write(data)
        except BaseException:
            self._break_off()
            raise
        self.is_busy = False
        if self.paused == self._link.wants_data:
            self.paused = not self.paused
            (self.transport.pause_reading if self.paused else self.transport.resume_reading)()

    def hang_up(self) -> None:
        if not self.transport.is_closing():
            process.hang_up(self.fd)
        self.transport.abort()

    def _break_off(self) -> None:
        """Ctrl-C can stop an event loop anywhere, and a link that is half changed cannot go on."""
        fault = ClientError("interrupted", "the client was interrupted in the middle of its work")
        self._link.end(fault)
        self.fail(fault)
