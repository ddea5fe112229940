"""Runs a link on a thread of its own, so that heartbeats go on while the user is idle.

Only that thread changes the link. Python runs signal handlers on the main thread, so neither
Ctrl-C nor a handler that calls the client can find the link half changed. Callers queue their
requests, and leave a `Waiter`.

It waits only through what gevent patches, and so runs as a greenlet under Locust.
"""

import math
import select
import socket
import ssl
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import suppress
from time import monotonic
from typing import TypeVar

from pricetime.clients.arguments import seconds
from pricetime.clients.core.dialer import Attempt
from pricetime.clients.core.link import Link, Source
from pricetime.clients.drivers import process
from pricetime.clients.drivers.line import Bell
from pricetime.clients.drivers.waiters import Waiter, Waiters, release
from pricetime.clients.errors import ClientError

T = TypeVar("T")

# More than a TLS record, so that no decrypted bytes are left where `poll` cannot see them.
READ_BYTES = 1 << 16
# The thread never blocks, so closing needs this long only if the thread did not start.
CLOSE_S = 5.0
_WOULD_BLOCK = BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError


class _Closing(Exception):
    pass


class ThreadDriver:
    """Its public methods are for any thread or signal handler."""

    def __init__(self, link: Link) -> None:
        link.driver = self
        self._link = link
        self._bell = Bell()
        self.send_soon = self._bell.ring  # the thread takes all that has been queued by then
        self._waiters = Waiters()
        self._afterwards = threading.RLock()  # stands in for the thread, once that has ended
        self._socket: socket.socket | None = None
        self._unsent = bytearray()
        self._is_closing = self._is_paused = False
        self._thread = threading.Thread(target=self._run, name="pricetime client", daemon=True)

    def connect(self) -> None:
        try:
            process.enrol(self)
            self._thread.start()
            self.wait(lambda: self._link.started)
        except BaseException:
            self.close()
            raise

    def wait(self, is_met: Callable[[], object], timeout_s: float | None = None) -> None:
        """`is_met` runs on the thread. Raises `ClientError` if the link ends first."""
        if not self._wait(is_met, seconds("timeout_s", timeout_s)):
            if self._link.error:
                self._link.check()
            raise TimeoutError(f"no answer in {timeout_s} s")

    def run(self, job: Callable[[], object] = lambda: None) -> None:
        """On the thread, once it has read what has come."""
        self._wait(lambda: job() or True, math.inf)

    def stream(self, source: Source[T], timeout_s: float | None) -> Iterator[T]:
        """Takes one item at a time, so that leaving the loop loses none."""
        wait_s, is_current = seconds("timeout_s", timeout_s), self._is_current()
        while True:
            if self._is_paused and self._link.wants_data:
                self.send_soon()
            if (item := source.pop()) is not None:
                yield item
            elif is_current and not wait_s and source.is_empty() and not self._link.error:
                return None  # spares a poll the hand-over
            elif not (is_current := self._wait(source.is_ready, wait_s)):
                return self._link.check_unless_closed()

    def close(self) -> None:
        self._is_closing = True
        self.send_soon()
        if not self._is_on_thread():
            self._wait(lambda: False, CLOSE_S, CLOSE_S)
        process.own_up(self, self._link)
        self._link.error_seen = True

    def finish(self) -> None:
        """Leaves the client open, for the program's own exit handlers."""
        try:
            if self._link.unanswered:
                self._wait(lambda: not self._link.unanswered, process.EXIT_S, process.EXIT_S)
        finally:
            process.own_up(self, self._link)

    def disown(self) -> None:
        self._link.disown()
        self._afterwards = threading.RLock()
        self._bell.discard()
        self._waiters.close()
        if self._socket:
            process.let_go(self._socket.fileno())

    def _is_current(self) -> bool:
        """Whether the link is given whatever comes, as it comes."""
        return True

    def _is_on_thread(self) -> bool:
        return threading.get_ident() == self._thread.ident and not self._waiters.is_closed

    def _wait(self, step: Callable[[], object], timeout_s: float, limit_s: float = -1) -> bool:
        if self._is_on_thread():
            raise RuntimeError("a finalizer that runs on the client's thread cannot wait for it")
        waiter = Waiter(step, monotonic() + timeout_s)
        if not self._waiters.is_closed:
            self._waiters.add(waiter)
            self.send_soon()
        try:
            if not self._waiters.is_closed:
                waiter.gate.acquire(timeout=limit_s)
        except BaseException:
            waiter.deadline_s = 0.0
            raise
        if self._waiters.is_closed and not waiter.is_met and not waiter.fault:
            with self._afterwards:
                return bool(step())
        if waiter.fault:
            raise waiter.fault
        return waiter.is_met

    # The rest runs on the thread.

    def _run(self) -> None:
        link = self._link
        try:
            while not link.error:
                attempt = link.dialer.attempt(monotonic())
                try:
                    self._rest(lambda: False, monotonic() + attempt.delay_s)
                    with self._dial(attempt) as connection:
                        self._converse(connection, attempt.patience_s)
                except (OSError, ClientError) as cause:
                    link.dropped(cause, monotonic())
        except _Closing:
            link.close()
        finally:
            link.end(ClientError("unreachable", "the client's thread has failed"))
            process.retire(self, link)
            self._bell.discard()
            self._waiters.close()

    def _rest(self, is_over: Callable[[], bool], until_s: float) -> None:
        """Serves callers while there is no connection."""
        while True:
            self._bell.clear()
            self._waiters.admit()
            if self._is_closing or self._link.error:
                raise _Closing
            release(self._waiters.serve(monotonic()))
            if is_over() or monotonic() >= until_s:
                return
            self._sleep(until_s)

    def _dial(self, attempt: Attempt) -> socket.socket:
        """On yet another thread, since looking up a name or connecting may take seconds."""
        dialled: Future[socket.socket] = Future()
        dialled.add_done_callback(lambda _: self.send_soon())
        work = attempt, self._link.dialer.tls, dialled
        try:
            threading.Thread(target=_connect, args=work, daemon=True).start()
        except RuntimeError as refusal:
            raise OSError(str(refusal)) from None
        try:
            self._rest(dialled.done, math.inf)
        except _Closing:
            dialled.add_done_callback(_abandon)
            raise
        return dialled.result()

    def _converse(self, connection: socket.socket, patience_s: float) -> None:
        link = self._link
        self._socket, self._unsent = connection, bytearray()
        link.opened(monotonic(), patience_s)
        try:
            while not link.error:
                self._bell.clear()
                self._waiters.admit()  # before reading, so that each sees all that came before it
                if self._is_closing:
                    link.take_leave()
                    with suppress(OSError):
                        self._write(connection)
                    raise _Closing
                self._read(connection)
                link.tick(monotonic())
                served = self._waiters.serve(monotonic())
                try:
                    self._write(connection)
                    self._is_paused = not link.wants_data
                    self._offer(connection)
                finally:
                    release(served)
                self._idle(connection)
        finally:
            self._socket = None
            process.hang_up(connection.fileno())

    def _offer(self, connection: socket.socket) -> None:
        """A round's work is done, and its callers are about to go on."""

    def _idle(self, connection: socket.socket) -> None:
        """Until there may be more to do."""
        events = (select.POLLOUT if self._unsent else 0) | (0 if self._is_paused else select.POLLIN)
        self._sleep(self._link.due_s, connection.fileno() if events else -1, events)

    def _sleep(self, until_s: float, fd: int = -1, events: int = 0) -> bool:
        """Says whether something other than the time ended it."""
        poller = select.poll()
        poller.register(self._bell.fd, select.POLLIN)
        if fd >= 0:
            poller.register(fd, events)
        wait_s = min(until_s, self._waiters.deadline_s) - monotonic()
        return bool(poller.poll(min(max(0.0, wait_s), 3600.0) * 1000))

    def _read(self, connection: socket.socket) -> None:
        if not self._link.wants_data:
            return
        try:
            data = connection.recv(READ_BYTES)
        except _WOULD_BLOCK:
            return
        if not data:
            raise ConnectionError
        self._link.receive(data, monotonic())

    def _write(self, connection: socket.socket) -> None:
        self._unsent += self._link.data_to_send()
        with suppress(*_WOULD_BLOCK):
            while self._unsent:
                del self._unsent[: connection.send(self._unsent)]


def _abandon(dialled: Future[socket.socket]) -> None:
    if not dialled.exception():
        dialled.result().close()


def _connect(attempt: Attempt, tls: ssl.SSLContext | None, dialled: Future[socket.socket]) -> None:
    try:
        connection = socket.create_connection((attempt.host, attempt.port), attempt.patience_s)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if tls:
            connection = tls.wrap_socket(connection, server_hostname=attempt.host)
        connection.setblocking(False)
    except Exception as fault:
        dialled.set_exception(fault)
    else:
        dialled.set_result(connection)
