"""Runs a link as a task on the running event loop."""

import asyncio
import math
from collections.abc import AsyncIterator, Callable
from contextlib import suppress
from threading import get_ident
from time import monotonic
from typing import TypeVar

from pricetime.clients.arguments import seconds
from pricetime.clients.core.dialer import Attempt
from pricetime.clients.core.link import Link, Source
from pricetime.clients.drivers import process
from pricetime.clients.drivers.connection import Connection
from pricetime.clients.errors import ClientError

T = TypeVar("T")


class LoopDriver:
    def __init__(self, link: Link) -> None:
        link.driver = self
        self._link = link
        self._sender = 0  # the loop's thread while a send is due, and otherwise 0
        self._is_disowned = False
        self._waiting: list[asyncio.Future[None]] = []
        self._thread = 0  # on which the loop runs
        self._connection: Connection | None = None
        self._task: asyncio.Task[None] | None = None

    async def connect(self) -> None:
        if self._task or self._link.error:
            self.check_caller()
        else:
            self._task = asyncio.create_task(self._run(), name="pricetime client")
            self._thread = get_ident()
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

    def send_now(self) -> None:
        """Saves a turn of the loop, unless this is another thread or interrupts the link's work."""
        connection = self._connection
        if self._link.error or not connection or not self._task:
            return
        if get_ident() == self._thread and not connection.is_busy:
            connection.exchange()
        else:
            self._task.get_loop().call_soon_threadsafe(self._send)

    async def wait(self, is_met: Callable[[], object]) -> None:
        """Raises `ClientError` if the link ends first."""
        while not is_met():
            self._waiting.append(change := self.check_caller().create_future())
            await change

    async def stream(self, source: Source[T], timeout_s: float | None) -> AsyncIterator[T]:
        """Takes one item at a time, so that leaving the loop or cancelling it loses none."""

        def has_news() -> object:
            return source.is_ready() or self._link.error

        wait_s = seconds("timeout_s", timeout_s)
        while True:
            if (item := source.pop()) is not None:
                if self._connection and self._connection.paused and self._link.wants_data:
                    self.send_soon()
                yield item
                continue
            if get_ident() != self._thread and not self._link.error:
                self.check_caller()
            if wait_s == math.inf:
                await self.wait(has_news)
            elif not has_news():
                with suppress(TimeoutError):
                    async with asyncio.timeout(wait_s):
                        await self.wait(has_news)
            if not source.is_ready():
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
            self._link.take_leave()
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
        waiting, self._waiting = self._waiting, []
        for change in waiting:
            wake(change)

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
        connection = Connection(link, attempt.patience_s, self._notify)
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


def wake(future: asyncio.Future[None]) -> None:
    if not future.done():  # its wait may have been cancelled
        future.set_result(None)


def _running_loop() -> asyncio.AbstractEventLoop | None:
    try:
        return asyncio.get_running_loop()
    except RuntimeError:
        return None
