"""The callers' half of a session: numbers and queues what they ask. No I/O.

Any thread or signal handler may use it at any moment, and may be stopped at any moment.
"""

from collections.abc import Callable
from itertools import count
from typing import Any, TypeVar

import numpy as np

from pricetime.clients.arguments import flag
from pricetime.clients.core.batches import Batch, Batches
from pricetime.clients.core.link import Link
from pricetime.clients.core.outbox import FRAME_MESSAGES, WINDOW
from pricetime.clients.core.replies import (
    Parcel,
    Reader,
    read_outcome,
    read_records,
    read_records_with_fees,
)
from pricetime.clients.errors import ClientError
from pricetime.engine.records import COMMAND, Records
from pricetime.protocol import messages as wire
from pricetime.protocol.framing import MAX_PACKED_RECORDS

R = TypeVar("R")

# Calls not yet answered. Only a sender that never waits gets here, at about 300 MB.
MAX_BACKLOG = 1_000_000
NO_ID = -1  # asks for an automatic id
# Any other request may be large, or be explained, and has a frame and a parcel to itself.
ORDINARY = frozenset({wire.Add, wire.Cancel, wire.Modify, wire.Reduce, wire.CancelAll})


class Calls:
    def __init__(self, link: Link) -> None:
        self.answered = -1  # every request up to this one; only the driver moves it
        self.queries_answered = 0
        self._link = link
        self._id_base = self._asked = 0
        self._query_numbers = count(1)
        self.start(1, 0)

    def start(self, next_request: int, id_base: int) -> None:
        self.batches = Batches(Batch(Parcel(self._link, 0), {}, end=next_request))
        self.answered, self._id_base = next_request - 1, id_base

    def has_room(self) -> bool:
        batch = self.batches.recent
        return (batch.end or batch.parcel.first + len(batch.messages)) - self.answered <= WINDOW

    def submit(
        self, message: Any, id: int | None, make: Callable[..., R], read: Reader[Any] = read_outcome
    ) -> R:
        """Numbers a request and queues it. `make` is the class of the reply."""
        batch = self.batches.recent
        place = len(batch.messages)  # before `is_open`, so that it is never past the seal
        if batch.is_open and place < FRAME_MESSAGES and type(message) in ORDINARY:
            message.request = request = batch.parcel.first + place
            given = id
            if id == NO_ID:
                message.id = given = self._id_base + request
            if not self._link.error and batch.messages.setdefault(place, message) is message:
                return make(given, read, batch.parcel, request, request)
        while True:
            message.request = request = self._admit(last := self.batches.last())
            given, parcel = id, Parcel(self._link, request)
            if id == NO_ID:
                message.id = given = self._id_base + request
            if self.batches.add(Batch(parcel, {0: message}, type(message) in ORDINARY), after=last):
                return make(given, read, parcel, request, request)

    def submit_packed(self, commands: Records, make: Callable[..., R], fees: bool = False) -> R:
        read = read_records_with_fees if flag("fees", fees) else read_records
        if not isinstance(commands, np.ndarray) or commands.dtype != COMMAND or commands.ndim != 1:
            raise TypeError("commands must be a one-dimensional array of COMMAND")
        if commands["account"].any():
            raise ValueError("a packed command is the sender's own: leave `account` zero")
        starts = range(0, len(commands), MAX_PACKED_RECORDS)
        parts = {at: memoryview(commands[at : at + MAX_PACKED_RECORDS].tobytes()) for at in starts}
        while True:
            first = self._admit(last := self.batches.last())
            parcel, end = Parcel(self._link, first, answered=first - 1), first + len(commands)
            messages = {at: wire.Packed(first + at, part) for at, part in parts.items()}
            if not messages or self.batches.add(Batch(parcel, messages, end=end), after=last):
                return make(None, read, parcel, first, end - 1)

    def ask(self, query: Any, read: Reader[Any], make: Callable[..., R]) -> R:
        parcel = Parcel(self._link, 0)
        self._admit(self.batches.last())  # a refused query must not count as one that waits
        query.query = self._asked = next(self._query_numbers)
        while True:
            last = self.batches.last()
            if self.batches.add(Batch(parcel, {0: query}, end=last.seal()), after=last):
                return make(None, read, parcel, 0, 0)

    def _admit(self, last: Batch) -> int:
        """The number that follows the last batch."""
        self._link.check()
        request = last.seal()
        if request - self.answered + self._asked - self.queries_answered > MAX_BACKLOG:
            text = f"{MAX_BACKLOG:,} calls are unanswered: await drain() while sending"
            raise ClientError("backlog", text)
        return request
