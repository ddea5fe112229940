"""The callers' half of a session: numbers and queues what they ask. No I/O.

Any thread or signal handler may use it at any moment, and may be stopped at any moment.
"""

from _thread import get_ident
from collections.abc import Callable
from itertools import count
from typing import Any

import numpy as np

from pricetime.clients.arguments import flag
from pricetime.clients.core.batches import Batch, Batches
from pricetime.clients.core.link import Link
from pricetime.clients.core.outbox import FRAME_MESSAGES, WINDOW
from pricetime.clients.core.replies import (
    Parcel,
    Reader,
    Reply,
    read_outcome,
    read_records,
    read_records_with_fees,
)
from pricetime.clients.errors import ClientError
from pricetime.engine.records import COMMAND, Records
from pricetime.protocol import messages as wire
from pricetime.protocol import operating
from pricetime.protocol.framing import MAX_PACKED_RECORDS

# Calls not yet answered. Only a sender that never waits gets here, at about 300 MB.
MAX_BACKLOG = 1_000_000
NO_ID = -1  # asks for an automatic id
# Any other request may be large, or be explained, and has a frame and a parcel to itself.
ORDINARY = frozenset({wire.Add, wire.Cancel, wire.Modify, wire.Reduce, wire.CancelAll})


class Calls:
    def __init__(self, link: Link) -> None:
        self.answered = -1  # every request up to this one; only the driver moves it
        self.queries_answered = 0
        self.is_server_earlier = False  # it has refused what a login can now say
        self._link = link
        self._reply: Callable[..., Any] = Reply
        self._before_batch: Callable[[], object] = lambda: None
        self._id_base = self._asked = 0
        self._query_numbers = count(1)
        self.start(1, 0)

    def serve(self, reply: type, before_batch: Callable[[], object] = lambda: None) -> None:
        """Each call will give a `reply`. `before_batch` runs first, unless the call joins one."""
        self._reply, self._before_batch = reply, before_batch

    def start(self, next_request: int, id_base: int) -> None:
        self.batches = Batches(Batch(Parcel(self._link, 0), {}, end=next_request))
        self.answered, self._id_base = next_request - 1, id_base

    def has_room(self) -> bool:
        batch = self.batches.recent
        return (batch.end or batch.parcel.first + len(batch.messages)) - self.answered <= WINDOW

    def submit(self, message: Any, id: int | None, read: Reader[Any] = read_outcome) -> Any:
        """Numbers a request and queues it."""
        batch = self.batches.recent
        place = len(batch.messages)  # before `opener`, so that it is never past the seal
        if batch.opener == get_ident() and place < FRAME_MESSAGES and type(message) in ORDINARY:
            parcel = batch.parcel
            message.request = request = parcel.first + place
            given = id
            if id == NO_ID:
                message.id = given = self._id_base + request
            if batch.messages.setdefault(place, message) is message:
                return self._reply(given, read, parcel, request, request)
        message = self._understood(message)
        opener = get_ident() if type(message) in ORDINARY else 0
        while True:
            message.request = request = self._admit(last := self.batches.last())
            given, parcel = id, Parcel(self._link, request)
            if id == NO_ID:
                message.id = given = self._id_base + request
            if self.batches.add(Batch(parcel, {0: message}, opener), after=last):
                return self._reply(given, read, parcel, request, request)

    def submit_packed(self, commands: Records, fees: bool = False) -> Any:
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
            messages = [wire.Packed(first + at, part) for at, part in parts.items()]
            if not messages or self.batches.add(Batch(parcel, {}, 0, end, messages), after=last):
                return self._reply(None, read, parcel, first, end - 1)

    def ask(self, query: Any, read: Reader[Any]) -> Any:
        self._understood(query)
        parcel = Parcel(self._link, 0)
        self._admit(self.batches.last())  # a refused query must not count as one that waits
        query.query = self._asked = next(self._query_numbers)
        while True:
            last = self.batches.last()
            if self.batches.add(Batch(parcel, {}, 0, last.seal(), [query]), after=last):
                return self._reply(None, read, parcel, 0, 0)

    def _understood(self, message: Any) -> Any:
        """An earlier server would end the session over a message that it does not know."""
        if not self.is_server_earlier or type(message).__module__ != operating.__name__:
            return message
        if isinstance(message, operating.ListInstrument):
            return wire.AddInstrument(0, {"symbol": message.symbol, **message.settings})
        text = f"{self._link.dialer.address} is too old for this call"
        raise ClientError(wire.Reason.BAD_VERSION.value, text)

    def _admit(self, last: Batch) -> int:
        """The number that follows the last batch."""
        self._link.check()
        self._before_batch()
        request = last.seal()
        if request - self.answered + self._asked - self.queries_answered > MAX_BACKLOG:
            text = f"{MAX_BACKLOG:,} calls are unanswered: await drain() while sending"
            raise ClientError("backlog", text)
        return request
