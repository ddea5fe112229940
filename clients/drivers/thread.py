"""Runs a link on a thread of its own, so that heartbeats go on while the user is idle.

It uses only what gevent patches, and so runs as a greenlet under Locust.
"""

import select
import socket
import ssl
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from time import monotonic
from typing import TypeVar

from pricetime.clients.core.dialer import Attempt
from pricetime.clients.core.link import Link
from pricetime.clients.errors import ClientError

T = TypeVar("T")

# More than a TLS record, so that no decrypted bytes are left where `poll` cannot see them.
READ_BYTES = 1 << 16
# A thread that is busy connecting ends by itself a little later; closing does not wait for it.
JOIN_S = 1.0
_WOULD_BLOCK = BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError


class ThreadDriver:
    """Hold `lock` to touch the link, and to call any public method but `stream` and `close`."""

    def __init__(self, link: Link) -> None:
        self.lock = threading.Lock()
        self._changed = threading.Condition(self.lock)
        self._link = link
        self._socket: socket.socket | None = None
        self._unsent = bytearray()
        self._bell, self._ringer = socket.socketpair()
        self._rung = False
        self._paused = False
        self._thread = threading.Thread(target=self._run, name="pricetime client", daemon=True)
        self._thread.start()
        try:
            with self.lock:
                self.wait(lambda: link.started)
        except BaseException:
            self.close()
            raise

    def send_soon(self) -> None:
        """Leaves the sending to the thread, which takes all that has been queued by then."""
        if not self._rung:
            self._rung = True
            self._ringer.send(b"\0")

    def send_now(self) -> None:
        """Saves a hand-over between threads, for a caller that is about to wait."""
        with suppress(OSError):  # the thread will meet the same error
            self._write()
        if self._unsent:
            self.send_soon()

    def wait(self, is_met: Callable[[], object], timeout_s: float | None = None) -> None:
        """Raises `ClientError` if the link ends first."""
        if not self._wait(is_met, timeout_s):
            raise TimeoutError(f"no answer in {timeout_s} s")
        if not is_met():
            self._link.check()

    def stream(
        self, pop: Callable[[], T | None], is_ready: Callable[[], object], timeout_s: float | None
    ) -> Iterator[T]:
        """Takes one item at a time, so that leaving the loop loses none."""
        while True:
            with self.lock:
                if (item := pop()) is None:
                    self._wait(is_ready, timeout_s)
                    if (item := pop()) is None:
                        return self._link.check_unless_closed()
                if self._paused and self._link.wants_data:
                    self.send_soon()
            yield item

    def close(self) -> None:
        with self.lock:
            self._link.close()
            self.send_soon()
            self._changed.notify_all()
        self._thread.join(JOIN_S)

    def _wait(self, is_met: Callable[[], object], timeout_s: float | None) -> object:
        return self._changed.wait_for(lambda: is_met() or self._link.error, timeout_s)

    def _run(self) -> None:
        link = self._link
        try:
            while not link.error:
                attempt = link.dialer.attempt(monotonic())
                with self.lock:
                    self._wait(lambda: False, attempt.delay_s)
                try:
                    if not link.error:
                        with self._connect(attempt) as connection:
                            self._converse(connection, attempt.patience_s)
                except (OSError, ClientError) as cause:
                    with self.lock:
                        link.dropped(cause, monotonic())
                        self._changed.notify_all()
        finally:
            with self.lock:
                link.end(ClientError("unreachable", "the client's thread has failed"))
                self._rung = True
                self._bell.close()
                self._ringer.close()
                self._changed.notify_all()

    def _connect(self, attempt: Attempt) -> socket.socket:
        connection = socket.create_connection((attempt.host, attempt.port), attempt.patience_s)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if tls := self._link.dialer.tls:
            connection = tls.wrap_socket(connection, server_hostname=attempt.host)
        connection.setblocking(False)
        return connection

    def _converse(self, connection: socket.socket, patience_s: float) -> None:
        link, poller = self._link, select.poll()
        poller.register(self._bell, select.POLLIN)
        ready: dict[int, int] = {}
        with self.lock:
            self._socket, self._unsent = connection, bytearray()
            link.opened(monotonic(), patience_s)
        try:
            while True:
                with self.lock:
                    if link.error:
                        return
                    if self._bell.fileno() in ready:
                        self._bell.recv(1)
                        self._rung = False
                    if ready.get(connection.fileno(), 0) & ~select.POLLOUT:
                        self._read(connection)
                    link.tick(monotonic())
                    self._write()
                    self._paused = not link.wants_data
                    wanted = select.POLLOUT if self._unsent else 0
                    poller.register(connection, wanted | (0 if self._paused else select.POLLIN))
                ready = dict(poller.poll(max(0.0, link.due_s - monotonic()) * 1000))
        finally:
            with self.lock:
                self._socket = None

    def _read(self, connection: socket.socket) -> None:
        try:
            data = connection.recv(READ_BYTES)
        except _WOULD_BLOCK:
            return
        if not data:
            raise ConnectionError
        self._link.receive(data, monotonic())
        self._changed.notify_all()

    def _write(self) -> None:
        if self._socket is not None:
            self._unsent += self._link.data_to_send()
            with suppress(*_WOULD_BLOCK):
                while self._unsent:
                    del self._unsent[: self._socket.send(self._unsent)]
