"""One connection's outgoing messages, numbered and in order. No I/O."""

from collections import deque
from collections.abc import Iterator

import cython

from pricetime.clients.fix import tags
from pricetime.clients.fix.codec import encode
from pricetime.clients.fix.history import History, Sent
from pricetime.clients.fix.times import Moment, stamp

if not cython.compiled:
    from pricetime.clients.fix.codec import seal

# A long resend is read from the store a piece at a time, so that other clients get their turns.
PIECE_BYTES = 65_536


class Outbox:
    def __init__(self, sender: str, target: str, history: History, now: Moment) -> None:
        self.waiting_bytes = 0
        self.resends = 0  # that have not been written out in full
        self.last_sent_s = now.steady_s
        self._names = encode({tags.SENDER_COMP_ID: sender, tags.TARGET_COMP_ID: target})
        self._history = history
        self._queue: deque[bytes | Iterator[bytes]] = deque()
        self._time = ""  # at which the piece now being made leaves

    def __bool__(self) -> bool:
        return bool(self._queue)

    def send(self, kind: str, body: str, now: Moment) -> None:
        time = stamp(now.unix_ns)
        data = self._seal(self._history.add(kind, time, body), kind, time, body)
        self._queue.append(data)
        self.waiting_bytes += len(data)
        self.last_sent_s = now.steady_s

    def send_late(self, messages: list[Sent], now: Moment) -> None:
        """Messages from before a reset go under new numbers. After a crash some may be repeats."""
        time, mark = stamp(now.unix_ns), encode({tags.POSS_RESEND: "Y"})
        numbered = [
            (self._history.add(kind, time, body), kind, body) for _, kind, _, body in messages
        ]
        self.resends += 1
        self._queue.append(
            self._seal(seq, kind, self._time, mark + body) for seq, kind, body in numbered
        )

    def resend(self, first: int, last: int, now: Moment) -> None:
        self.resends += 1
        self._queue.append(self._resent(first, last))
        self.last_sent_s = now.steady_s

    def take(self, now: Moment) -> bytes:
        queue, parts, room = self._queue, [], PIECE_BYTES
        if not self.resends:
            parts, self.waiting_bytes = [data for data in queue if isinstance(data, bytes)], 0
            queue.clear()
        self._time = stamp(now.unix_ns)
        while queue and room > 0:
            if isinstance(item := queue[0], bytes):
                queue.popleft()
                self.waiting_bytes -= len(item)
                parts.append(item)
            elif data := next(item, b""):
                room -= len(data)
                parts.append(data)
            else:
                queue.popleft()
                self.resends -= 1
        return b"".join(parts)

    def _resent(self, first: int, last: int) -> Iterator[bytes]:
        for seq, kind, time, body in self._history.between(first, last):
            if seq > first:
                yield self._gap_fill(first, seq)
            yield self._again(seq, kind, time, body)
            first = seq + 1
        if first <= last:
            yield self._gap_fill(first, last + 1)

    def _gap_fill(self, seq: int, next_seq: int) -> bytes:
        body = encode({tags.NEW_SEQ_NO: next_seq, tags.GAP_FILL_FLAG: "Y"})
        return self._again(seq, tags.SEQUENCE_RESET, self._time, body)

    def _again(self, seq: int, kind: str, time: str, body: str) -> bytes:
        # Were the clock set back since, a later OrigSendingTime would end the session.
        marks = encode({tags.POSS_DUP_FLAG: "Y", tags.ORIG_SENDING_TIME: min(time, self._time)})
        return self._seal(seq, kind, self._time, marks + body)

    def _seal(self, seq: int, kind: str, time: str, body: str) -> bytes:
        return seal(f"35={kind}\x0134={seq}\x01{self._names}52={time}\x01{body}")
