"""The order port's state: each request applied once, and each report delivered once. No I/O."""

from collections import deque
from typing import Any, NamedTuple, TypeVar

import numpy as np
from msgspec.structs import replace

from pricetime.clients.answers import Gap, OpenOrder, OpenOrders
from pricetime.clients.dialer import Dialer
from pricetime.clients.errors import ClientError
from pricetime.clients.inbox import Inbox
from pricetime.clients.link import Link
from pricetime.clients.outbox import WINDOW, Outbox
from pricetime.clients.packing import pack, records_of, unpack
from pricetime.clients.replies import Reply
from pricetime.engine.records import COMMAND, Records
from pricetime.protocol import messages as wire
from pricetime.protocol.framing import MAX_PACKED_RECORDS, frame

T = TypeVar("T")

# Calls not yet answered. Only a sender that never waits gets here, at about 500 MB.
MAX_BACKLOG = 1_000_000
# Acknowledging this often keeps small what the server must hold for a resume.
ACK_REPORTS = 4096
# An automatic id is this plus the request's number, which the venue never lets an account use
# twice. The base is clear of ids counted from 1, and exact in JavaScript and in spreadsheets.
AUTOMATIC_IDS = 10**12
NO_ID = -1  # asks for one


class _Batch(NamedTuple):
    first: int
    last: int
    reply: Reply[Any]


class Session(Link):
    def __init__(self, dialer: Dialer, login: wire.Login, max_unread: int | None = None) -> None:
        super().__init__(dialer, wire.FromOrderPort)
        self.inbox = Inbox(self.directory, max_unread)
        self.outbox = Outbox()
        self.next_request = 0
        self.answered = -1  # every request up to this one
        self._login = login
        self._next_seq = self._acked = 0
        self._next_query = 1
        self._singles: dict[int, Reply[Any]] = {}
        self._batches: deque[_Batch] = deque()
        self._queries: dict[int, tuple[wire.Query, Reply[Any]]] = {}
        self._orders: list[OpenOrder] = []  # of the answer now arriving
        self._in_gap = False  # reports were lost, and whose they were is not yet known

    def has_room(self) -> bool:
        return self.next_request - self.answered <= WINDOW

    def wanted_inbox(self) -> Inbox:
        self.inbox.wanted = True
        return self.inbox

    def submit(self, message: Any, reply: Reply[Any]) -> None:
        """Numbers a request and queues it."""
        request = self.next_request
        if not self.connected or request - self.answered > MAX_BACKLOG:
            self._admit()
        message.request = request
        if reply.id == NO_ID:
            reply.id = message.id = AUTOMATIC_IDS + request
        if type(message) is wire.AddInstrument:
            self.outbox.add_alone(message, request)
        else:
            self.outbox.add(message, request)
        self._singles[request] = reply
        self.next_request = request + 1

    def submit_packed(self, commands: Records, reply: Reply[Any]) -> None:
        self._admit()
        if not isinstance(commands, np.ndarray) or commands.dtype != COMMAND or commands.ndim != 1:
            raise TypeError("commands must be a one-dimensional array of COMMAND")
        if commands["account"].any():
            raise ValueError("a packed command is the sender's own: leave `account` zero")
        if not len(commands):
            reply.finish()
            return
        first = self.next_request
        for start in range(0, len(commands), MAX_PACKED_RECORDS):
            part = commands[start : start + MAX_PACKED_RECORDS]
            request = first + start
            self.outbox.add_alone(wire.Packed(request, part.tobytes()), request + len(part) - 1)
        self.next_request += len(commands)
        self._batches.append(_Batch(first, self.next_request - 1, reply))

    def ask(self, query: wire.Query, reply: Reply[Any]) -> None:
        self._admit()
        query.query = self._next_query
        self._next_query += 1
        self._queries[query.query] = query, reply
        self.outbox.add_alone(query)

    def result(self, reply: Reply[T]) -> T:
        if error := reply._error:
            self.error_seen |= error is self.error
            raise ClientError(error.reason, error.text)
        return reply._read(reply.id, reply._parts, self.directory)

    def data_to_send(self) -> bytearray:
        if self.connected:
            if self._next_seq - self._acked > ACK_REPORTS:
                self._beat()
            self.outbox.write(self._output, self.answered)
        return super().data_to_send()

    def end(self, error: ClientError) -> None:
        super().end(error)
        for reply in (
            *self._singles.values(),
            *(batch.reply for batch in self._batches),
            *(reply for _, reply in self._queries.values()),
        ):
            reply.finish(self.error)
        self._singles, self._batches, self._queries = {}, deque(), {}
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

    def _take(self, kind: type, run: list[Any]) -> None:
        if kind is wire.Report:
            self._take_reports(run)
            return
        for message in run:
            match message:
                case wire.Done():
                    self._blame_gap(message.request)
                    self._settle(message.request)
                case wire.PackedReports():
                    self._take_packed(message)
                case wire.OpenOrder():
                    instrument = self.directory.numbered(message.instrument)
                    self._orders.append(OpenOrder(message, instrument))
                case wire.OrdersEnd():
                    self._answer(message.query, OpenOrders(self._orders, message.seq))
                    self._orders = []
                case wire.Depth():
                    self._answer(message.query, message)
                case wire.Gap():
                    self.inbox.add_gap(Gap(self._next_seq, message.next))
                    self._next_seq, self._in_gap = message.next, True

    def _take_reports(self, reports: list[wire.Report]) -> None:
        self._advance(reports[0].seq, reports[-1].seq, len(reports))
        self.inbox.add(reports[0].seq, len(reports), reports)
        if self._in_gap:
            self._blame_gap(next((report.request for report in reports if report.request), 0))
        if self._batches:
            self._give_to_batches(pack(reports))
        self._settle(self._give_to_singles(reports) - 1)

    def _take_packed(self, packed: wire.PackedReports) -> None:
        records = records_of(packed)
        if not len(records):
            return
        self._advance(packed.seq, packed.seq + len(records) - 1, len(records))
        self.inbox.add(packed.seq, len(records), packed)
        requests = records["request"]
        if self._in_gap:
            self._blame_gap(int(requests[np.argmax(requests != 0)]))
        latest = int(requests.max())
        self._give_to_batches(records)
        if self._singles and next(iter(self._singles)) <= latest:
            self._give_to_singles(unpack(packed))
        self._settle(latest - 1)

    def _advance(self, first: int, last: int, count: int) -> None:
        if first != self._next_seq or last != first + count - 1:
            raise ClientError("gap", f"the reports from {self._next_seq} did not come in order")
        self._next_seq = last + 1

    def _give_to_singles(self, reports: list[wire.Report]) -> int:
        """Returns the latest request that they answer."""
        find, latest = self._singles.get, 0
        for report in reports:
            if request := report.request:
                latest = request
                if (reply := find(request)) is not None:
                    reply._parts.append(report)
        return latest

    def _give_to_batches(self, records: Records) -> None:
        requests = records["request"]
        latest = requests.max()
        for batch in self._batches:
            if batch.first > latest:
                break
            own = (requests >= batch.first) & (requests <= batch.last)
            batch.reply._parts.append(records if own.all() else records[own])

    def _blame_gap(self, request: int) -> None:
        """The first request heard of after a gap, and those before it, may have lost reports."""
        if self._in_gap and request:
            self._in_gap = False
            error = ClientError(
                "gap", "the request was applied, but its reports are no longer kept"
            )
            for number, reply in self._singles.items():
                if number <= request:
                    reply._error = error
            for batch in self._batches:
                if batch.first <= request:
                    batch.reply._error = error

    def _settle(self, request: int) -> None:
        request = min(request, self.next_request - 1)
        if request <= self.answered:
            return
        singles, batches = self._singles, self._batches
        if singles:
            for number in range(self.answered + 1, request + 1):
                if (reply := singles.pop(number, None)) is not None:
                    reply.done = True
                    if reply._signal is not None:
                        reply._signal.set()
        while batches and batches[0].last <= request:
            batches.popleft().reply.finish()
        self.answered = request

    def _answer(self, query: int, answer: OpenOrders | wire.Depth) -> None:
        if query in self._queries:
            _, reply = self._queries.pop(query)
            reply._parts.append(answer)
            reply.finish()
        elif query == 0 and isinstance(answer, OpenOrders):
            self.inbox.explain(answer)
