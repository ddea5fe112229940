"""The writing half of one connection: what it is owed, as frames."""

from __future__ import annotations

from collections import deque
from typing import Any

import cython
import msgspec

from pricetime.protocol import messages
from pricetime.server.handoff.handover import Handover
from pricetime.server.publishing.money import Amounts

if not cython.compiled:
    from pricetime.engine.controls import NEVER
    from pricetime.engine.records import Report
    from pricetime.server.publishing.encoder import Encoder
    from pricetime.server.state.log import Log
    from pricetime.server.state.reports import Reports, connection_of
    from pricetime.server.system import monotonic_ns

# The most that is prepared for one connection before the next has its turn.
TURN_BYTES = 1 << 19
TURN_PARTS = 48
# A client that is this far behind in reading is not read from, so it cannot bury itself.
MAX_UNSENT_REPORTS = 1 << 16
MAX_UNSENT_BYTES = 1 << 20
_encoder = Encoder()


class Writer:
    """A reader of one log, at its own pace. Lagging costs it a cursor, not a copy.

    Other frames wait in `queue`, each behind the rows that the log held when it was put there.
    """

    port = ""
    is_ready: bool
    has_more: bool
    blocked: bool
    leaving: bool
    finished: bool  # its last bytes are in `parts`, or sent
    was_cut_off: bool
    closed: bool

    def __init__(self, handover: Handover, log: Log) -> None:
        self.handover, self.tls, self.fd = handover, handover.tls, handover.socket.fileno()
        self.log = log
        self.cursor = NEVER
        self.queue: deque[tuple[int, bytes]] = deque()
        self.queued_bytes = 0
        self.parts: list[Any] = []  # on their way into the socket
        self.progress_ns = monotonic_ns()

    def encode(self, rows: memoryview, count: int) -> int:
        """Adds the frame for these rows, which start at `cursor`, and returns about its size."""
        raise NotImplementedError

    def when_current(self) -> bytes:
        """What is left to say once nothing else waits."""
        return b""

    def tell_reading_half(self) -> int:
        return 0

    def put(self, data: bytes, *, before: int | None = None) -> None:
        """`before` is the row that it goes ahead of; by default the next to come."""
        if data and not self.leaving:
            self.queue.append((self.log.next if before is None else before, data))
            self.queued_bytes += len(data)

    def gather(self) -> int:
        """Prepares one turn's `parts`."""
        size = 0
        self.has_more = False
        while self.queued_bytes or not self.leaving:
            if size >= TURN_BYTES or len(self.parts) >= TURN_PARTS:
                self.has_more = True
                break
            until = self.queue[0][0] if self.queued_bytes else self.log.next
            if self.cursor < until:
                rows = self.log.read(self.cursor, until)
                count = len(rows) // cython.sizeof(Report)
                size += self.encode(rows, count)
                self.cursor += count
            elif self.queued_bytes:
                data = self.queue.popleft()[1]
                self.queued_bytes -= len(data)
                size += self.add(data)
            else:
                self.add(self.when_current())
                break
        self.finished = self.leaving and not self.has_more
        if self.tls is not None:
            plain, self.parts = b"".join(self.parts), []
            self.add(self.tls.encrypt(plain) + (self.tls.finish() if self.finished else b""))
        return 0

    def add(self, data: bytes) -> int:
        if data:
            self.parts.append(data)
        return len(data)

    def drop(self, sent: int) -> int:
        """Of the parts, what the socket has taken."""
        whole = 0
        for part in self.parts:
            if sent < len(part):
                self.parts[whole] = memoryview(part)[sent:]
                break
            sent -= len(part)
            whole += 1
        del self.parts[:whole]
        return 0


class OrderWriter(Writer):
    port = "orders"
    told: int  # the latest `Done` sent

    def __init__(
        self, handover: Handover, reports: Reports, connection: int, amounts: Amounts
    ) -> None:
        Writer.__init__(self, handover, reports)
        self.reports, self.connection, self.amounts = reports, connection, amounts

    def encode(self, rows: memoryview, count: int) -> int:
        is_last = self.cursor + count == self.log.next and not self.queued_bytes
        done = self._news() if is_last else 0
        fees, as_message = None, b""
        if self.reports.fees.first != self.reports.fees.next:
            fees = self.amounts.fees(self.reports, self.cursor, self.cursor + count)
        if not self.handover.packed:
            return self.add(_encoder.reports(rows, self.cursor, done, self.connection, fees))
        if self.connection or connection_of(self.reports.tags):
            rows = _encoder.as_seen_by(rows, self.connection)
        if fees and self.handover.wants_money:
            each = [fees.get(seq) for seq in range(self.cursor, self.cursor + count)]
            as_message = msgspec.msgpack.encode(messages.Fees(self.cursor, each))
        self.parts += _encoder.packed(rows, self.cursor, done, as_message)
        return len(rows)

    def when_current(self) -> bytes:
        done = self._news()
        return _encoder.reports(b"", 0, done, 0) if done else b""

    def tell_reading_half(self) -> int:
        self.handover.last_seq = self.log.next - 1
        self.handover.backed_up = (
            self.log.next - self.cursor > MAX_UNSENT_REPORTS
            or self.queued_bytes > MAX_UNSENT_BYTES
            or self.leaving
        )
        return 0

    def _news(self) -> int:
        told, self.told = self.told, self.reports.done.get(self.connection, 0)
        return self.told if self.told > told else 0


class FeedWriter(Writer):
    port = "feed"

    def __init__(self, handover: Handover, trades: Log, frames: dict[tuple[int, int], bytes]):
        """`frames` is shared by all, so that trades are encoded once."""
        Writer.__init__(self, handover, trades)
        self.frames = frames

    def encode(self, rows: memoryview, count: int) -> int:
        key = (self.cursor, count)
        if key not in self.frames:
            self.frames[key] = _encoder.trades(rows)
        return self.add(self.frames[key])
