"""Runs a link as a task on the running event loop."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import suppress
from time import monotonic
from typing import TypeVar, cast

from pricetime.clients.core.dialer import Attempt
from pricetime.clients.core.link import Link
from pricetime.clients.errors import ClientError

T = TypeVar("T")


class _Connection(asyncio.Protocol):
    """One socket. Once it has a `fault`, nothing more passes between it and the link."""

    def __init__(self, link: Link, patience_s: float, on_data: Callable[[], None]) -> None:
        self.fault: Exception | None = None
        self.stirred = asyncio.Event()  # by a fault, or by the welcome, which moves `due_s`
        self.paused = False
        self._link = link
        self._patience_s = patience_s
        self._on_data = on_data

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)
        if not self.fault:
            self._link.opened(monotonic(), self._patience_s)
            self.exchange()

    def data_received(self, data: bytes) -> None:
        if self.fault or self._link.error:
            return
        was_connected = self._link.connected
        try:
            self._link.receive(data, monotonic())
        except Exception as fault:
            self.connection_lost(fault)
        if not was_connected:
            self.stirred.set()
        self.exchange()
        self._on_data()

    def connection_lost(self, exc: Exception | None) -> None:
        self.fault = self.fault or exc or ConnectionError()
        self.stirred.set()

    def exchange(self) -> None:
        """Sends what is waiting, and reads only while the link has room."""
        if self.fault or self.transport.is_closing():
            return
        if data := self._link.data_to_send():
            self.transport.write(data)
        if self.paused == self._link.wants_data:
            self.paused = not self.paused
            (self.transport.pause_reading if self.paused else self.transport.resume_reading)()


class LoopDriver:
    def __init__(self, link: Link) -> None:
        self.is_sending = False
        self._link = link
        self._changed = asyncio.Event()
        self._connection: _Connection | None = None
        self._task: asyncio.Task[None] | None = None

    async def connect(self) -> None:
        self._task = self._task or asyncio.create_task(self._run(), name="pricetime client")
        try:
            await self.wait(lambda: self._link.started)
        except BaseException:
            await self.close()
            raise

    def send_soon(self) -> None:
        """Whatever else is queued in this turn of the loop shares the frame."""
        if not self.is_sending:
            asyncio.get_running_loop().call_soon(self._send)
            self.is_sending = True

    async def wait(self, is_met: Callable[[], object]) -> None:
        """Raises `ClientError` if the link ends first."""
        while not is_met():
            if self._link.error or not self._task:
                self._link.check()
            await self._changed.wait()

    async def stream(
        self, pop: Callable[[], T | None], is_ready: Callable[[], object], timeout_s: float | None
    ) -> AsyncIterator[T]:
        """Takes one item at a time, so that leaving the loop or cancelling it loses none."""
        while True:
            if (item := pop()) is None:
                with suppress(TimeoutError):
                    async with asyncio.timeout(timeout_s):
                        await self.wait(lambda: is_ready() or self._link.error)
                if (item := pop()) is None:
                    self._link.check_unless_closed()
                    return
            if self._connection and self._connection.paused and self._link.wants_data:
                self._connection.exchange()
            yield item

    async def close(self) -> None:
        self._link.close()
        self._notify()
        if self._task:
            self._task.cancel()
            await asyncio.wait([self._task])

    def _send(self) -> None:
        self.is_sending = False
        if self._connection:
            self._connection.exchange()

    def _notify(self) -> None:
        self._changed.set()
        self._changed.clear()

    async def _run(self) -> None:
        link = self._link
        try:
            while not link.error:
                attempt = link.dialer.attempt(monotonic())
                await asyncio.sleep(attempt.delay_s)
                try:
                    await self._converse(attempt)
                except (OSError, ClientError) as cause:
                    link.dropped(cause, monotonic())
                    self._notify()
        finally:
            link.end(ClientError("unreachable", "the client's task has ended"))
            self._notify()

    async def _converse(self, attempt: Attempt) -> None:
        link = self._link
        connection = _Connection(link, attempt.patience_s, self._notify)
        try:
            async with asyncio.timeout(attempt.patience_s):
                await asyncio.get_running_loop().create_connection(
                    lambda: connection, attempt.host, attempt.port, ssl=link.dialer.tls
                )
            self._connection = connection
            while not connection.fault:
                link.tick(monotonic())
                connection.exchange()
                connection.stirred.clear()
                with suppress(TimeoutError):
                    async with asyncio.timeout(link.due_s - monotonic()):
                        await connection.stirred.wait()
            raise connection.fault
        finally:
            self._connection = None
            connection.connection_lost(None)
            if hasattr(connection, "transport"):
                connection.transport.abort()
