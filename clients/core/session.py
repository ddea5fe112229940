"""The order port's state: each request applied once, and each report delivered once. No I/O.

Only the driver may change it. Callers go through `calls`, `inbox.pop` and the methods on places.
"""

from collections import deque
from collections.abc import Mapping
from itertools import chain
from typing import Any

from msgspec.structs import replace

from pricetime.clients import places
from pricetime.clients.answers import Gap, OpenOrder, OpenOrders, Report, Transfer
from pricetime.clients.core.calling import Calls
from pricetime.clients.core.dialer import Dialer
from pricetime.clients.core.inbox import Inbox
from pricetime.clients.core.link import Link
from pricetime.clients.core.outbox import WINDOW, Outbox
from pricetime.clients.core.replies import Parcel
from pricetime.clients.core.runs import Run
from pricetime.clients.errors import ClientError, Misunderstood
from pricetime.protocol import messages as wire
from pricetime.protocol import operating
from pricetime.protocol.framing import frame, login_frame

# Acknowledging this often keeps small what the server must hold for a resume.
ACK_REPORTS = 4096
# Shorter runs cost more to file one by one than to join.
SHORT_RUN = 16
_NO_LIMIT = 2**63


class Session(Link):
    def __init__(
        self,
        dialer: Dialer,
        login: wire.Login,
        max_unread: int | None = None,
        place: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(dialer, wire.FromOrderPort | operating.OperatorAnswer)
        self.calls = Calls(self)
        self.inbox = Inbox(Report, self.directory, max_unread)
        self.transfers = Inbox(Transfer, self.directory, None)
        self._outbox = Outbox()
        self._login = login
        self._next_seq = self._acked = self._next_transfer = 0
        self._fees: dict[int, list[str | None]] = {}  # of the packed reports now being read
        self._next_taken = 0  # the first request that has not reached the outbox
        self._stored_seq = _NO_LIMIT  # the first report that may not be acknowledged
        self._held_from = _NO_LIMIT  # the first request that may not be sent
        self._parcels: deque[Parcel] = deque()  # taken, and not yet answered in full
        self._queries: dict[int, tuple[Any, Parcel]] = {}
        self._orders: list[OpenOrder] = []  # of the answer now arriving
        self._applied = 0  # the last request applied before this connection
        self._in_gap = False  # reports were lost, and whose they were is not yet known
        if place is not None:
            self.inbox.wanted, self._stored_seq = True, 0
            if place != {}:
                place = places.read_place(place, login)
                login.session, self._next_seq = place["session"], place["next_seq"]
                self._next_transfer = self.transfers.next_unread = place.get("next_transfer", 0)

    @property
    def last_request(self) -> int:
        """Of those that will be sent without more ado."""
        return min(self.calls.batches.next_request(), self._held_from) - 1

    @property
    def unanswered(self) -> int:
        return self.last_request - self.calls.answered

    @property
    def is_idle(self) -> bool:
        """Nothing is on its way in either direction, not even part of a frame."""
        is_busy = self._parcels or self._queries or self._reader or self.inbox.unexplained
        return self.connected and not is_busy

    def place(self, next_seq: int) -> places.Place:
        self._check_keeps_place()
        login, next_request = self._login, self.calls.batches.last().seal()
        return places.Place(
            version=places.VERSION,
            account=login.account,
            connection=login.connection,
            session=login.session,
            next_seq=next_seq,
            next_transfer=self.transfers.next_unread,
            next_request=next_request,
        )

    def acknowledge(self, stored: Mapping[str, Any]) -> bool:
        """Says whether that lets held requests go."""
        self._check_keeps_place()
        place = places.read_place(stored, self._login)
        if place["session"] != self._login.session:
            raise ValueError("this place belongs to another session")
        self._stored_seq = max(self._stored_seq, place["next_seq"])
        end = min(place.get("next_request", 0), self.calls.batches.next_request())
        if releases := end > self._held_from:
            self._held_from = end
        return releases

    def hold(self) -> None:
        self._check_keeps_place()
        self._held_from = min(self._held_from, self.calls.batches.last().seal())

    def data_to_send(self) -> bytearray:
        if self.connected:
            if min(self._next_seq, self._stored_seq) - self._acked > ACK_REPORTS:
                self._beat()
            outbox, answered = self._outbox, self.calls.answered
            outbox.forget(answered)
            # A batch is taken only when it can go, so that requests go on joining it until then.
            while outbox.unsent or self._take_batch():
                outbox.write(self._output, min(answered + WINDOW, self._held_from - 1))
                if outbox.unsent:
                    break
        return super().data_to_send()

    def sent_directly(self, last: int) -> None:
        """Callers have themselves sent the requests up to `last`, since the session was idle."""
        while self._next_taken <= last and self._take_batch():
            pass
        self._outbox.pass_over(last)

    def dropped(self, cause: OSError | ClientError, now_s: float) -> None:
        self.calls.is_server_earlier = isinstance(
            cause, Misunderstood
        )  # another server may be a later one
        super().dropped(cause, now_s)

    def end(self, error: ClientError) -> None:
        super().end(error)
        while self._take_batch():
            pass
        for parcel in (*self._parcels, *(parcel for _, parcel in self._queries.values())):
            parcel.advance(parcel.answered)
        self._parcels, self._queries = deque(), {}
        self._outbox = Outbox()
        self.inbox.explain(None)

    def disown(self) -> None:
        super().disown()
        self.calls.batches.last().seal()
        self.inbox.clear()
        self.transfers.clear()

    def _check_keeps_place(self) -> None:
        if self._stored_seq == _NO_LIMIT:
            raise ValueError("only a client made with `place=` keeps one: give {} the first time")
        if not self.started:
            self.check()

    def _take_batch(self) -> bool:
        if not (batch := self.calls.batches.take()):
            return False
        parcel, messages = batch.parcel, batch.contents
        if parcel.first:
            parcel.last, self._next_taken = batch.end - 1, batch.end
            self._parcels.append(parcel)
        else:
            self._queries[messages[0].query] = messages[0], parcel
        if type(messages[0]) is wire.Packed:
            self._outbox.unsent.extend([message] for message in messages)
        else:
            self._outbox.unsent.append(messages)
        return True

    def _greeting(self) -> bytes:
        login = replace(self._login, next_seq=self._next_seq)
        if not self.calls.is_server_earlier:
            login.money, login.next_transfer = True, self._next_transfer
        elif not login.session:
            login.connection = self._plain_name()
        return login_frame(login)

    def _plain_name(self) -> str:
        """A temporary name is only a courtesy to the account's other connections."""
        return "" if self._login.connection.startswith(wire.TEMPORARY) else self._login.connection

    def _parting(self, goodbye: wire.Goodbye) -> Exception:
        if goodbye.reason == wire.Reason.BAD_FRAME and not self.connected:
            if not self.calls.is_server_earlier:
                return Misunderstood()
            if self._login.connection and "Expected `array` of at most" in goodbye.text:
                text = f"{self.dialer.address} is too old for a connection to have a name"
                return ClientError(wire.Reason.BAD_VERSION.value, text)
        return super()._parting(goodbye)

    def _resume(self, welcome: wire.Welcome) -> None:
        if not self.started:
            self.calls.start(welcome.next_request, welcome.id_base)
            self._next_taken = welcome.next_request
            self._next_seq = self._acked = self.inbox.next_unread = welcome.next_seq
            self._stored_seq = max(self._stored_seq, welcome.next_seq)
        elif not self.calls.answered < welcome.next_request <= self._next_taken:
            text = f"{self.dialer.address} disagrees on which requests it has applied"
            raise ClientError(wire.Reason.SESSION_LOST.value, text)
        if self.calls.is_server_earlier and not self._login.session:
            self._login.connection = self._plain_name()
        if not self._next_transfer:
            self._next_transfer = self.transfers.next_unread = welcome.next_transfer
        self._skip_transfers(welcome.next_transfer)
        self._login.session, self._applied = welcome.session, welcome.next_request - 1
        queries = [query for query, _ in self._queries.values()]
        if self.inbox.unexplained:
            queries.append(wire.GetOrders(0))
        self._outbox.rewind(welcome.next_request, queries)

    def _beat(self) -> None:
        self._acked = min(self._next_seq, self._stored_seq)
        self._output += frame([wire.Ack(self._acked - 1)])

    def _read_runs(self) -> list[tuple[type, list[Any]]]:
        runs = super()._read_runs()
        kinds = {kind for kind, _ in runs}
        if wire.Fees in kinds:  # which come in the frame of their reports, but after them
            fees = (each for kind, run in runs if kind is wire.Fees for each in run)
            self._fees = {each.seq: each.fees for each in fees}
        is_choppy = len(runs) > 2 and all(len(run) < SHORT_RUN for _, run in runs)
        if is_choppy and kinds == {wire.Report, wire.Done} and not self._in_gap:
            # The last `Done` says all that the others do, and without them the reports are one run.
            reports = chain.from_iterable(run for kind, run in runs if kind is wire.Report)
            last_done = runs[-1] if runs[-1][0] is wire.Done else runs[-2]
            return [(wire.Report, list(reports)), last_done]
        return runs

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
                    self._take_reports(Run.unpacking(message, self._fees.pop(message.seq, None)))
                case wire.Transfer() if message.number >= self._next_transfer:
                    self._skip_transfers(message.number)
                    self.transfers.add(Run(message.number, [message]))
                    self._next_transfer += 1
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
                    self.inbox.add_gap(Gap(self._next_seq, message.next), will_be_explained=True)
                    self._next_seq, self._in_gap = message.next, self._applied > self.calls.answered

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

    def _skip_transfers(self, number: int) -> None:
        if number > self._next_transfer:
            self.transfers.add_gap(Gap(self._next_transfer, number), will_be_explained=False)
            self._next_transfer = number

    def _blame_gap(self, request: int) -> None:
        """The first request heard of after a gap, and those before it, may have lost reports."""
        self._in_gap = False
        for parcel in self._parcels:
            parcel.lost = range(
                parcel.lost.start or self.calls.answered + 1, min(request, self._applied) + 1
            )

    def _settle(self, request: int) -> None:
        if request <= self.calls.answered:
            return
        self.calls.answered = request = min(request, self._next_taken - 1)
        parcels = self._parcels
        while parcels and parcels[0].first <= request:
            parcels[0].advance(request)
            if request < parcels[0].last:
                break
            parcels.popleft()

    def _answer(self, query: int, answer: object) -> None:
        if query in self._queries:
            _, parcel = self._queries.pop(query)
            parcel.parts.append(answer)
            parcel.advance(0)
            self.calls.queries_answered += 1
        elif query == 0 and isinstance(answer, OpenOrders):
            self.inbox.explain(answer)
