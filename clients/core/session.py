"""The order port's state: each request applied once, and each report delivered once. No I/O."""

from collections import deque
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from msgspec.structs import replace

from pricetime.clients.answers import Gap, OpenOrder, OpenOrders
from pricetime.clients.core.dialer import Dialer
from pricetime.clients.core.inbox import Inbox
from pricetime.clients.core.link import Link
from pricetime.clients.core.outbox import FRAME_MESSAGES, WINDOW, Outbox
from pricetime.clients.core.replies import Parcel, Reader, read_outcome, read_records
from pricetime.clients.core.runs import Run
from pricetime.clients.errors import ClientError
from pricetime.engine.records import COMMAND, Records
from pricetime.protocol import messages as wire
from pricetime.protocol import operating
from pricetime.protocol.framing import MAX_PACKED_RECORDS, frame

R = TypeVar("R")

# Calls not yet answered. Only a sender that never waits gets here, at about 250 MB.
MAX_BACKLOG = 1_000_000
# Acknowledging this often keeps small what the server must hold for a resume.
ACK_REPORTS = 4096
# An automatic id is this plus the request's number, which the venue never lets an account use
# twice. The base is clear of ids counted from 1, and exact in JavaScript and in spreadsheets.
AUTOMATIC_IDS = 10**12
NO_ID = -1  # asks for one
# Any other request may be large, or be explained, and has a frame to itself.
_ORDINARY = frozenset({wire.Add, wire.Cancel, wire.Modify, wire.Reduce, wire.CancelAll})


class Session(Link):
    def __init__(self, dialer: Dialer, login: wire.Login, max_unread: int | None = None) -> None:
        super().__init__(dialer, wire.FromOrderPort | operating.OperatorAnswer)
        self.inbox = Inbox(self.directory, max_unread)
        self.outbox = Outbox()
        self.next_request = 0
        self.answered = -1  # every request up to this one
        self._login = login
        self._next_seq = self._acked = 0
        self._next_query = 1
        self._parcels: deque[Parcel] = deque()  # not yet answered in full
        self._queries: dict[int, tuple[wire.Query, Parcel]] = {}
        self._orders: list[OpenOrder] = []  # of the answer now arriving
        self._in_gap = False  # reports were lost, and whose they were is not yet known

    def has_room(self) -> bool:
        return self.next_request - self.answered <= WINDOW

    def wanted_inbox(self) -> Inbox:
        self.inbox.wanted = True
        return self.inbox

    def submit(
        self, message: Any, id: int | None, make: Callable[..., R], read: Reader[Any] = read_outcome
    ) -> R:
        """Numbers a request and queues it. `make` is the class of the reply."""
        message.request = request = self.next_request
        if id == NO_ID:
            message.id = id = AUTOMATIC_IDS + request
        filling = self.outbox.filling
        is_large = type(message) not in _ORDINARY
        if filling is None or len(filling) == FRAME_MESSAGES or is_large:
            self._admit()
            self.outbox.add(message, alone=is_large)
            self._parcels.append(Parcel(self, request))
        else:
            filling.append(message)
        self.next_request = request + 1
        return make(id, read, self._parcels[-1], request, request)

    def submit_packed(self, commands: Records, make: Callable[..., R]) -> R:
        self._admit()
        if not isinstance(commands, np.ndarray) or commands.dtype != COMMAND or commands.ndim != 1:
            raise TypeError("commands must be a one-dimensional array of COMMAND")
        if commands["account"].any():
            raise ValueError("a packed command is the sender's own: leave `account` zero")
        first = self.next_request
        parcel = Parcel(self, first, answered=first - 1)
        for start in range(0, len(commands), MAX_PACKED_RECORDS):
            part = commands[start : start + MAX_PACKED_RECORDS]
            self.outbox.add(wire.Packed(first + start, memoryview(part.tobytes())), alone=True)
        if len(commands):
            self._parcels.append(parcel)
            self.next_request += len(commands)
        return make(None, read_records, parcel, first, self.next_request - 1)

    def ask(self, query: Any, read: Reader[Any], make: Callable[..., R]) -> R:
        self._admit()
        query.query, parcel = self._next_query, Parcel(self, 0)
        self._next_query += 1
        self._queries[query.query] = query, parcel
        self.outbox.add(query, alone=True)
        return make(None, read, parcel, 0, 0)

    def data_to_send(self) -> bytearray:
        if self.connected:
            if self._next_seq - self._acked > ACK_REPORTS:
                self._beat()
            self.outbox.write(self._output, self.answered)
        return super().data_to_send()

    def end(self, error: ClientError) -> None:
        super().end(error)
        for parcel in (*self._parcels, *(parcel for _, parcel in self._queries.values())):
            parcel.advance(parcel.answered)
        self._parcels, self._queries = deque(), {}
        self.outbox = Outbox()
        self.inbox.explain(None)

    def _admit(self) -> None:
        self.check()
        if self.next_request - self.answered + len(self._queries) > MAX_BACKLOG:
            text = f"{MAX_BACKLOG:,} calls are unanswered: await drain() while sending"
            raise ClientError("backlog", text)

    def _greeting(self) -> bytes:
        return frame([replace(self._login, next_seq=self._next_seq)])

    def _resume(self, welcome: wire.Welcome) -> None:
        if not self.started:
            self.next_request, self.answered = welcome.next_request, welcome.next_request - 1
            self._next_seq = self._acked = welcome.next_seq
        elif not self.answered < welcome.next_request <= self.next_request:
            text = f"{self.dialer.address} disagrees on which requests it has applied"
            raise ClientError(wire.Reason.SESSION_LOST.value, text)
        self._login.session = welcome.session
        queries = [query for query, _ in self._queries.values()]
        if self.inbox.unexplained:
            queries.append(wire.GetOrders(0))
        self.outbox.rewind(welcome.next_request, queries)

    def _beat(self) -> None:
        self._acked = self._next_seq
        self._output += frame([wire.Ack(self._next_seq - 1)])

    def _interrupted(self) -> None:
        self._orders = []
        for _, parcel in self._queries.values():
            parcel.parts.clear()

    def _take(self, kind: type, run: list[Any]) -> None:
        if kind is wire.Report:
            self._take_reports(Run(run[0].seq, run))
            return
        for message in run:
            match message:
                case wire.Done():
                    if self._in_gap:
                        self._blame_gap(message.request)
                    self._settle(message.request)
                case wire.PackedReports():
                    self._take_reports(Run.unpacking(message))
                case wire.OpenOrder():
                    instrument = self.directory.numbered(message.instrument)
                    self._orders.append(OpenOrder(message, instrument))
                case wire.OrdersEnd():
                    self._answer(message.query, OpenOrders(self._orders, message.seq))
                    self._orders = []
                case wire.Depth():
                    self._answer(message.query, message)
                case operating.AnswerEnd():
                    self._answer(message.query, message)
                case operating.Answer() if message.query in self._queries:
                    self._queries[message.query][1].parts.append(message)
                case operating.Explanation():
                    for parcel in self._parcels:
                        if parcel.first == message.request:
                            parcel.explanation = message.text
                case wire.Gap():
                    self.inbox.add_gap(Gap(self._next_seq, message.next))
                    self._next_seq, self._in_gap = message.next, True

    def _take_reports(self, run: Run) -> None:
        if run.first != self._next_seq:
            raise ClientError("gap", f"the reports from {self._next_seq} did not come in order")
        self._next_seq += run.size
        self.inbox.add(run)
        if latest := run.latest_request():
            if self._in_gap:
                self._blame_gap(next(row.request for row in run.singles() if row.request))
            for parcel in self._parcels:
                if parcel.first > latest:
                    break
                parcel.parts.append(run)
            self._settle(latest - 1)

    def _blame_gap(self, request: int) -> None:
        """The first request heard of after a gap, and those before it, may have lost reports."""
        self._in_gap = False
        for parcel in self._parcels:
            parcel.lost = range(parcel.lost.start or self.answered + 1, request + 1)

    def _settle(self, request: int) -> None:
        if request <= self.answered:
            return
        self.answered = request = min(request, self.next_request - 1)
        parcels = self._parcels
        while parcels and parcels[0].first <= request:
            parcels[0].advance(request)
            if request + 1 < (parcels[1].first if len(parcels) > 1 else self.next_request):
                break
            parcels.popleft()

    def _answer(self, query: int, answer: object) -> None:
        if query in self._queries:
            _, parcel = self._queries.pop(query)
            parcel.parts.append(answer)
            parcel.advance(0)
        elif query == 0 and isinstance(answer, OpenOrders):
            self.inbox.explain(answer)
