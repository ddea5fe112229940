"""What each logged-in connection is owed, as frames. It runs in the publisher thread."""

from __future__ import annotations

import socket
from collections import deque
from collections.abc import Callable
from typing import Any

import cython
import numpy as np

from pricetime.engine.records import REPORT, Records
from pricetime.protocol.messages import Goodbye
from pricetime.server.handoff.tls import Tls

if not cython.compiled:
    from pricetime.engine.controls import NEVER
    from pricetime.server.publishing.encoder import Encoder
    from pricetime.server.state.log import Log
    from pricetime.server.system import monotonic_ns

TURN_BYTES = 1 << 18  # the most that is prepared for one peer before the next has its turn
_NO_ROWS = np.zeros(0, REPORT)
_encoder = Encoder()


def _add(parts: list[Any], data: bytes) -> int:
    if data:  # a lone part is then joined without a copy
        parts.append(data)
    return len(data)


class Peer:
    """A reader of one log, at its own pace. Lagging costs it a cursor, not a copy.

    Other frames wait in `queue`, each behind the rows that the log held when it was put there.
    """

    port = ""

    def __init__(
        self, sock: socket.socket, tls: Tls | None, name: str, on_close: Callable[[], object]
    ) -> None:
        self.socket, self.tls, self.name, self.on_close = sock, tls, name, on_close
        self.fd = sock.fileno()
        self.log = Log()
        self.cursor = NEVER
        self.queue: deque[tuple[int, bytes]] = deque()
        self.queued_bytes = 0
        self.data, self.sent = b"", 0
        self.progress_ns = monotonic_ns()
        self.farewell: Goodbye | None = None
        self.has_more = self.blocked = self.leaving = self.was_cut_off = self.closed = False

    def encode(self, rows: Records, parts: list[Any]) -> int:
        """Adds the frame for these rows, which start at `cursor`, and returns about its size."""
        raise NotImplementedError

    def when_current(self) -> bytes:
        """What is left to say once nothing else waits."""
        return b""

    def put(self, data: bytes, *, first: bool = False) -> None:
        if data and not self.leaving:
            self.queue.append((0 if first else self.log.next, data))
            self.queued_bytes += len(data)

    def gather(self) -> None:
        """Prepares one turn's `data`."""
        parts: list[Any] = []
        size = 0
        while size < TURN_BYTES and (self.queue or not self.leaving):
            until = self.queue[0][0] if self.queue else self.log.next
            if self.cursor < until:
                rows = self.log.read(self.cursor, until)
                size += self.encode(rows, parts)
                self.cursor += len(rows)
            elif self.queue:
                data = self.queue.popleft()[1]
                self.queued_bytes -= len(data)
                size += _add(parts, data)
            else:
                _add(parts, self.when_current())
                break
        data = b"".join(parts)
        self.data, self.sent = data if self.tls is None else self.tls.encrypt(data), 0
        self.has_more = size >= TURN_BYTES


class Owner(Peer):
    """The network thread sets these before it submits the login, and `packed` afterwards too."""

    port = "orders"
    connection: int
    session: int
    wanted_seq: int
    packed: bool
    answered: int  # queries; the network thread reads it to limit those under way
    told: int  # the latest `Done` sent

    def encode(self, rows: Records, parts: list[Any]) -> int:
        is_last = self.cursor + len(rows) == self.log.next and not self.queue
        done = self._news() if is_last else 0
        if not self.packed:
            return _add(parts, _encoder.reports(rows, self.cursor, done))
        parts += _encoder.packed(rows, self.cursor, done)
        return rows.nbytes

    def when_current(self) -> bytes:
        done = self._news()
        return _encoder.reports(_NO_ROWS, 0, done) if done else b""

    def _news(self) -> int:
        told, self.told = self.told, self.log.done
        return self.told if self.told > told else 0


class Subscriber(Peer):
    port = "feed"
    frames: dict[tuple[int, int], bytes]  # shared by all, so that trades are encoded once

    def encode(self, rows: Records, parts: list[Any]) -> int:
        key = (self.cursor, len(rows))
        if key not in self.frames:
            self.frames[key] = _encoder.trades(rows)
        return _add(parts, self.frames[key])
