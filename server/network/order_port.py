"""A connection to the order port: its login, its queries, and an operator's requests."""

import logging
import time
from typing import Any

from pricetime.engine.codes import Bound
from pricetime.engine.commands import (
    GetDepthCommand,
    GetOrderCommand,
    GetOrdersCommand,
    MarkCommand,
)
from pricetime.engine.records import Records, joined
from pricetime.protocol.framing import MAX_FRAME_BYTES, ProtocolError
from pricetime.protocol.messages import (
    GetDepth,
    GetOrder,
    Goodbye,
    Login,
    Query,
    Reason,
    ToOrderPort,
)
from pricetime.protocol.operating import (
    GetAccounts,
    GetStandings,
    GetStatus,
    OperatorQuery,
    OperatorRequest,
)
from pricetime.server.network.connection import Connection
from pricetime.server.network.intake import instrument_number
from pricetime.server.network.logins import Logins
from pricetime.server.network.operating.operations import Operations
from pricetime.server.network.operating.work import Work
from pricetime.server.network.port import Port
from pricetime.server.network.requests import Requests
from pricetime.server.network.seats import Seat
from pricetime.server.network.sequencer import Sequencer

# Of one account's, under way. A query whose answer may be long waits until no other is.
MAX_OPEN_QUERIES = 16
SHORT_DEPTH_LEVELS = 50
# The network thread reads the engine for these, so they wait for all that came before them.
LOOKS_AT_ENGINE = GetStatus | GetAccounts | GetStandings
QUERIES = Query | OperatorQuery
MESSAGES = ToOrderPort | OperatorRequest | OperatorQuery


class OrderConnection(Connection):
    _seat: Seat

    def __init__(
        self, port: Port, sequencer: Sequencer, logins: Logins, operations: Operations
    ) -> None:
        super().__init__(port, MESSAGES)
        self._sequencer, self._logins, self._operations = sequencer, logins, operations
        self._requests = Requests(self, self.frames, sequencer)
        self.receive = self._requests.receive  # type: ignore[method-assign]
        self._frames_heard = self._asked_at = 0
        self._draining = False

    def on_eof(self) -> None:
        if self._requests.in_line:
            self._requests.paused = True  # so `resume` follows its last frame
        else:
            self.end_if_dry()

    def on_end(self, goodbye: Goodbye | None) -> None:
        self._logins.log_out(self._seat, self, goodbye)

    def pause(self) -> None:
        if not self.ended and not self.at_end:
            self.transport.pause_reading()

    def resume(self) -> None:
        if self.at_end:
            self.end_if_dry()
        elif not self.ended and not self._draining:
            self.transport.resume_reading()

    def stop_reading(self) -> None:
        super().stop_reading()
        self._requests.stop()

    def drain(self) -> None:
        """Reads no more. The frames that it has already received are still taken."""
        self._draining = True
        self.pause()

    def is_drained(self) -> bool:
        return self.ended or not self._requests.in_line

    def look_after(self, now_s: float) -> None:
        limit_s = self.port.limits.silence_timeout_s
        if not self.logged_in:
            super().look_after(now_s)
        elif self._requests.in_line or self._frames_heard != self._requests.frames_read:
            self.heard_s, self._frames_heard = now_s, self._requests.frames_read
        elif now_s - self.heard_s > limit_s:
            self.time_out(f"nothing came for {limit_s:g} s")

    def handle(self, message: Any) -> int:
        if isinstance(message, Login) == self.logged_in:
            raise ProtocolError(Reason.BAD_MESSAGE, "a login must come first, and only once")
        if isinstance(message, Login):
            self._log_in(message)
        elif isinstance(message, QUERIES):
            return self._ask(message)
        elif self._seat.sender.is_new(message.request):
            self.handover.packed = False
            work = self._operations.request(self._seat.account.member, message)
            request = self._sequencer.intake.sign(self._seat.sender, work.commands[-1:])
            self._submit(work, work.commands[:-1], request)
        return 0

    def _log_in(self, login: Login) -> None:
        self.port.check_open(login.version)
        if seat := self._logins.log_in(self, login):
            self._seat, self.log_level, self.heard_s = seat, logging.INFO, time.monotonic()
            self._requests.log_in(seat.sender, seat.query_pace, self.handover)
            self.frames.limit_bytes = MAX_FRAME_BYTES

    def _ask(self, query: Query | OperatorQuery) -> int:
        asked, intake = self._seat.account.queries[self._seat.query_pace], self._sequencer.intake
        while asked and asked[0] <= intake.settled():
            asked.popleft()
        is_short = isinstance(query, GetOrder) or (
            isinstance(query, GetDepth) and query.levels <= SHORT_DEPTH_LEVELS
        )
        if len(asked) >= (MAX_OPEN_QUERIES if is_short else 1):
            return asked[0]
        if isinstance(query, LOOKS_AT_ENGINE):
            self._asked_at = self._asked_at or intake.cursor
            if intake.settled() < self._asked_at:
                return self._asked_at
            self._asked_at = 0
        if isinstance(query, Query):
            self._sequencer.submit(self._engine_query(query))
        else:
            work = self._operations.query(self._seat.account.member, query)
            # Negative, so that its asker is charged for the rows but only the reply reads them.
            MarkCommand.columns(work.commands, "serial")["serial"] = -self.handover.serial
            self._submit(work, work.commands)
        asked.append(intake.cursor + sum(map(len, self._sequencer.waiting)))
        return 0

    def _submit(self, work: Work, first: Records, *last: Records) -> None:
        """The reply goes between the two, so that it comes ahead of a request's `Done`."""
        if work.reply:
            self.handover.replies.append(work.reply)
            mark = MarkCommand(account=self._seat.sender.account, serial=self.handover.serial)
            last = (mark.pack(), *last)
        self._sequencer.submit(joined(first, *last))
        if work.then:
            work.then()

    def _engine_query(self, query: Query) -> Records:
        asker = {
            "account": self._seat.sender.account,
            "query": query.query,
            "serial": self.handover.serial,
        }
        if isinstance(query, GetOrder):
            return GetOrderCommand(id=query.id, **asker).pack()
        if isinstance(query, GetDepth):
            levels, book = (
                min(query.levels, Bound.DEPTH_LEVELS),
                instrument_number(query.instrument),
            )
            return GetDepthCommand(instrument=book, levels=levels, **asker).pack()
        return GetOrdersCommand(**asker).pack()
