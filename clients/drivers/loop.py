"""Runs a link as a task on the running event loop."""

import asyncio
import math
from collections.abc import AsyncIterator, Callable
from contextlib import suppress
from threading import get_ident
from time import monotonic
from typing import TypeVar, cast

from pricetime.clients.arguments import seconds
from pricetime.clients.core.dialer import Attempt
from pricetime.clients.core.link import Link
from pricetime.clients.drivers import process
from pricetime.clients.errors import ClientError

T = TypeVar("T")


class _Connection(asyncio.Protocol):
    """One socket. Once it has a `fault`, nothing more passes between it and the link."""

    def __init__(self, link: Link, patience_s: float, on_data: Callable[[], None]) -> None:
        self.fault: Exception | None = None
        self.stirred = asyncio.Event()  # by a fault, or by the welcome, which moves `due_s`
        self.paused = False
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
            self._link.receive(data, monotonic())
        except Exception as fault:
            self.fail(fault)
        except BaseException:
            self._break_off()
            raise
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
            if data := self._link.data_to_send():
                self.transport.write(data)
        except BaseException:
            self._break_off()
            raise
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


class LoopDriver:
    def __init__(self, link: Link) -> None:
        link.driver = self
        self._link = link
        self._sender = 0  # the loop's thread while a send is due, and otherwise 0
        self._is_disowned = False
        self._changed = asyncio.Event()
        self._connection: _Connection | None = None
        self._task: asyncio.Task[None] | None = None

    async def connect(self) -> None:
        if self._task or self._link.error:
            self.check_caller()
        else:
            self._task = asyncio.create_task(self._run(), name="pricetime client")
            process.enrol(self)
        try:
            await self.wait(lambda: self._link.started)
        except BaseException:
            await self.close()
            raise

    def check_caller(self) -> asyncio.AbstractEventLoop:
        """Gives the client's loop. On any other, nothing would wake a wait."""
        if self._link.error or not self._task:
            self._link.check()
        assert self._task
        loop, running = self._task.get_loop(), _running_loop()
        if running is not loop and (running or loop.is_running() or loop.is_closed()):
            raise RuntimeError("this client belongs to the event loop on which it connected")
        return loop

    def send_soon(self) -> None:
        """Whatever else is queued in this turn of the loop shares the frame."""
        if self._sender != get_ident():
            loop = self.check_caller()
            # Outside a task this may be a signal handler, under which the loop sleeps.
            (loop.call_soon if asyncio.current_task(loop) else loop.call_soon_threadsafe)(
                self._send
            )
            self._sender = get_ident()

    async def wait(self, is_met: Callable[[], object]) -> None:
        """Raises `ClientError` if the link ends first."""
        while not is_met():
            self.check_caller()
            await self._changed.wait()

    async def stream(
        self, pop: Callable[[], T | None], is_ready: Callable[[], object], timeout_s: float | None
    ) -> AsyncIterator[T]:
        """Takes one item at a time, so that leaving the loop or cancelling it loses none."""
        wait_s = seconds("timeout_s", timeout_s)
        while True:
            if (item := pop()) is not None:
                if self._connection and self._connection.paused and self._link.wants_data:
                    self.send_soon()
                yield item
                continue
            if not self._link.error:
                self.check_caller()
            with suppress(TimeoutError):
                async with asyncio.timeout(wait_s if wait_s < math.inf else None):
                    await self.wait(lambda: is_ready() or self._link.error)
            if not is_ready():
                self._link.check_unless_closed()
                return

    async def close(self) -> None:
        if self._is_disowned:
            return None
        task = self._task
        is_home = task and task.get_loop() is asyncio.get_running_loop()
        if task and not is_home and task.get_loop().is_running():
            closing = asyncio.run_coroutine_threadsafe(self.close(), task.get_loop())
            return await asyncio.wrap_future(closing)
        if is_home and not self._link.error:
            self._send()
        self._link.close()
        process.own_up(self, self._link)
        self._link.error_seen = True
        if task and is_home:
            self._notify()
            task.cancel()
            await asyncio.wait([task])
        elif self._connection and not self._connection.transport.is_closing():
            process.hang_up(self._connection.fd)
        return None

    async def send_the_rest(self) -> None:
        """For a program that is ending. `asyncio.run` cancels the task, and then waits for it."""
        link, connection = self._link, self._connection
        if connection and link.connected and link.unanswered:
            self._send()
            with suppress(TimeoutError):
                async with asyncio.timeout(process.EXIT_S):
                    await self.wait(lambda: connection.fault or link.error or not link.unanswered)

    def finish(self) -> None:
        process.own_up(self, self._link)

    def disown(self) -> None:
        """Leaves the loop alone: parent and child share its list of sockets."""
        self._is_disowned = True
        self._link.disown()
        if self._connection and not self._connection.transport.is_closing():
            process.let_go(self._connection.fd)

    def _send(self) -> None:
        self._sender = 0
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
            link.end(ClientError("unreachable", "the client's event loop has ended"))
            process.retire(self, link)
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
                self._send()
                connection.stirred.clear()
                with suppress(TimeoutError):
                    async with asyncio.timeout(link.due_s - monotonic()):
                        await connection.stirred.wait()
            raise connection.fault
        except asyncio.CancelledError:
            await self.send_the_rest()
            raise
        finally:
            self._connection = None
            connection.fail(ConnectionError())
            if hasattr(connection, "transport"):
                connection.hang_up()


def _running_loop() -> asyncio.AbstractEventLoop | None:
    try:
        return asyncio.get_running_loop()
    except RuntimeError:
        return None
