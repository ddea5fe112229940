"""One connection's frames, from its socket to the ring: in turn, and no faster than it may."""

from __future__ import annotations

import asyncio
from typing import Any, Protocol, get_args

import cython

from pricetime.protocol.framing import FrameReader, ProtocolError
from pricetime.protocol.messages import Ack, Packed, Query
from pricetime.protocol.operating import OperatorQuery
from pricetime.server.handoff.handover import Handover

if not cython.compiled:
    from pricetime.server.network.intake import Intake, Sender
    from pricetime.server.network.pacing import Pace
    from pricetime.server.network.sequencer import Sequencer, Turn

TURN_REQUESTS = 8192  # a few milliseconds at most, after which the next connection has its turn
FRAME_COST = 4  # what a frame counts for, in a turn
SLOW_MESSAGE_COST = 32  # and a message that is handled in Python
SMALL_FRAME_BYTES = 4096  # cheaper to copy than to point into, and within every limit
RETRY_S = 0.001
QUERIES = frozenset(get_args(Query | OperatorQuery))


class Source(Protocol):
    """The connection, for all that is not an order."""

    def handle(self, message: Any) -> int:
        """Returns 0, or else the cursor up to which the ring must first settle."""

    def refuse(self, error: ProtocolError) -> None: ...
    def pause(self) -> None: ...
    def resume(self) -> None: ...


def _is_one_small_frame(data: bytes) -> bool:
    size = len(data) - 4
    head = cython.cast("uint8_t*", cython.cast("char*", data))
    return (
        0 < size <= SMALL_FRAME_BYTES and not head[0] | head[1] and head[2] << 8 | head[3] == size
    )


class Requests(Turn):
    in_line: bool
    paused: bool
    stopped: bool
    frames_read: int
    _has_bytes: bool  # `frames` does
    _place: int
    _acked: int

    def __init__(self, source: Source, frames: FrameReader[Any], sequencer: Sequencer) -> None:
        self._source, self._frames = source, frames
        self._sequencer = sequencer
        self._intake: Intake = sequencer.intake
        self._messages: list[Any] = []
        self._body: bytes | None = None
        self._sender: Sender = None  # type: ignore[assignment]

    def log_in(self, sender: Sender, query_pace: Pace, handover: Handover) -> None:
        self._sender, self._query_pace, self._handover = sender, query_pace, handover

    def stop(self) -> None:
        self.stopped, self._messages, self._place = True, [], 0

    def receive(self, data: bytes) -> None:
        if self.in_line or self._has_bytes or not _is_one_small_frame(data):
            self._frames.receive(data)
            self._has_bytes = True
        else:
            self._body = data[4:]  # how a bot's order comes, so it skips the reader's buffer
        if not self.in_line:
            self.in_line = True
            self._sequencer.line_up(self)
        if self.in_line and self._has_bytes and not self.paused:
            self.paused = True  # what is not read stays in the client's TCP window
            self._source.pause()

    def line_up(self) -> None:
        self._sequencer.line_up(self)

    def take_turn(self) -> None:
        try:
            self.in_line = not self._take_all()
        except ProtocolError as error:
            self.in_line = False
            self._source.refuse(error)
        if self.paused and not self.in_line:
            self.paused = False
            self._source.resume()

    def _take_all(self) -> bool:
        """False if some must wait, in which case it has seen to its next turn."""
        budget = TURN_REQUESTS
        while not self.stopped:
            if self._place == len(self._messages):
                if not self._read_frame():
                    break
                budget -= FRAME_COST
            if budget <= 0 or not self._sequencer.has_room():
                self._sequencer.line_up(self)
                return False
            if self._messages:
                cost = self._take(self._messages[self._place], budget)
                if not cost:
                    return False
                budget -= cost
        return True

    def _read_frame(self) -> bool:
        messages, self._place = None, 0
        if self._body is not None:
            body, self._body = self._body, None
            messages = self._frames.decode(body)
        elif self._has_bytes:
            messages = self._frames.read()
            self._has_bytes = len(self._frames) > 0
        self._messages = [] if messages is None else messages
        self.frames_read += messages is not None
        return messages is not None

    def _take(self, message: Any, budget: int) -> int:
        """Takes this message and perhaps more. Returns the work that it was; 0 if it must wait."""
        intake, sender, start = self._intake, self._sender, self._place
        if sender is None:
            return self._hand_on(message)
        if type(message) is Ack:
            # Each is journalled, so there may be no more of them than there are reports.
            seq = min(message.seq, self._handover.last_seq)
            if seq > self._acked:
                self._acked = seq
                intake.acknowledge(sender, seq)
            self._place += 1
            return FRAME_COST
        pace = self._query_pace if type(message) in QUERIES else sender.pace
        limit = self._allowed(pace, budget)
        if not limit:
            return 0
        before = sender.next_request
        if type(message) is Packed:
            self._place += intake.packed(sender, message.request, message.records, limit)
        else:
            self._place = intake.orders(sender, self._messages, start, limit)
            if self._place == start:
                cost = self._hand_on(message)
                pace.tokens -= cost > 0
                return cost
        self._handover.packed = type(message) is Packed
        pace.tokens -= sender.next_request - before
        return max(sender.next_request - before, self._place - start)

    def _hand_on(self, message: Any) -> int:
        cursor = self._source.handle(message)
        if cursor:
            self._sequencer.park(self, cursor)
            return 0
        self._place += not self.stopped
        return SLOW_MESSAGE_COST

    def _allowed(self, pace: Pace, budget: int) -> int:
        """How many requests may be read now. With none, it has seen to its next turn."""
        intake = self._intake
        cursor = pace.waits_for(intake.cursor, intake.settled())
        if cursor:
            self._sequencer.park(self, cursor)
            return 0
        wait_s = pace.rest_s()
        if not wait_s and not self._handover.backed_up:
            limit = pace.allowed(budget)
            if limit:
                return limit
            wait_s = pace.refill_s()
        asyncio.get_running_loop().call_later(max(wait_s, RETRY_S), self.line_up)
        return 0
