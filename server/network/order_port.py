"""Reads an account's requests: in turn with other connections, and no faster than it may."""

import asyncio
import logging
import time
from typing import Any

import numpy as np

from pricetime.config import instrument_from_settings
from pricetime.engine.codes import NO_SUCH_INSTRUMENT, PHASE_ACTIONS, Action, Bound, Detail, Phase
from pricetime.engine.controls import Control
from pricetime.engine.records import Records
from pricetime.engine.settings import command
from pricetime.protocol.framing import MAX_FRAME_BYTES, ProtocolError
from pricetime.protocol.messages import (
    Ack,
    AddInstrument,
    GetDepth,
    GetOrder,
    GetOrders,
    Goodbye,
    Login,
    ManageAccount,
    Packed,
    Query,
    Reason,
    SetPhase,
    ToOrderPort,
)
from pricetime.server.network.accounts import Account, listing_commands
from pricetime.server.network.logins import OrderDoor
from pricetime.server.network.port import Connection
from pricetime.server.publishing.writer import Owner

log = logging.getLogger(__name__)

TURN_REQUESTS = 8192  # a few milliseconds at most, after which the next connection has its turn
SLOW_MESSAGE_COST = 32  # what a message handled in Python counts for, in a turn
# A client that is this far behind in reading is not read from, so it cannot bury itself.
MAX_UNSENT_REPORTS = 1 << 16
MAX_UNSENT_BYTES = 1 << 20
MAX_OPEN_QUERIES = 16  # a query for all orders, whose answer may be huge, waits until none is open
RETRY_S = 0.001


class OrderConnection(Connection):
    door: OrderDoor
    account: Account
    peer: Owner

    def __init__(self, door: OrderDoor) -> None:
        super().__init__(door, ToOrderPort)
        self._gateway = door.pipeline.gateway
        self._messages: list[Any] = []
        self._place = 0
        self._acked = self._asked = 0
        self._in_line = self._paused = self._draining = False

    def on_frames(self) -> None:
        if not self._in_line:
            self._in_line = True
            self._gateway.line_up(self)
        if self._in_line and not self._paused and not self.ended and not self.at_end:
            self._paused = True  # what is not read stays in the client's TCP window
            self.transport.pause_reading()

    def on_end(self, goodbye: Goodbye | None) -> None:
        """A replaced connection is no longer the account's, so its end changes nothing."""
        if self.account.connection is self:
            self.account.connection = None
            self.peer.farewell = goodbye
            self._gateway.submit(self._command(Control.LOGOUT, id=self.peer.connection))

    def drain(self) -> None:
        """Reads no more. The frames that it has already received are still taken."""
        self._draining = True
        if not self.ended and not self.at_end:
            self.transport.pause_reading()

    def is_drained(self) -> bool:
        return self.ended or not self._in_line

    def check_silence(self, now_s: float) -> None:
        limit_s = self.door.limits.silence_timeout_s
        if self._in_line:
            self.heard_s = now_s
        elif now_s - self.heard_s > limit_s:
            self.time_out(f"nothing came for {limit_s:g} s")

    def take_turn(self) -> None:
        try:
            wait_s = None if self.ended else self._read()
        except ProtocolError as error:
            self.refuse(error)
            return
        if wait_s is None:
            self._in_line = False
            if self.at_end:
                self.ran_dry()
            elif self._paused and not self.ended and not self._draining:
                self._paused = False
                self.transport.resume_reading()
        elif wait_s:
            asyncio.get_running_loop().call_later(wait_s, self._gateway.line_up, self)
        else:
            self._gateway.line_up(self)

    def _read(self) -> float | None:
        """Returns how long to wait before going on, or None once every whole frame is taken."""
        gateway, budget = self._gateway, TURN_REQUESTS
        while not self.ended:
            if self._place == len(self._messages):
                self._messages, self._place = [], 0
                if (messages := self.reader.read()) is None:
                    return None
                self._messages = messages
                budget -= 4
                if self.logged_in:
                    self.heard_s = time.monotonic()
            if budget <= 0 or gateway.waiting or not gateway.intake.room():
                return 0.0
            if not self._messages:
                continue
            message = self._messages[self._place]
            if not self.logged_in or type(message) is Ack or type(message) is Login:
                budget -= SLOW_MESSAGE_COST
                self._place += 1
                self._greet(message)
                continue

            peer, allowance = self.peer, self.account.allowance
            if (
                peer.log.next - peer.cursor > MAX_UNSENT_REPORTS
                or peer.queued_bytes > MAX_UNSENT_BYTES
                or peer.leaving
                or not self.account.sender.may_go_on(peer.log.done)
            ):
                return RETRY_S
            limit = min(budget, allowance.available()) if allowance else budget
            if allowance and not limit:
                return max(allowance.wait_s(), RETRY_S)
            before = self.account.sender.next_request + self._asked
            cost = self._take(message, limit)
            if not cost:
                return RETRY_S
            budget -= cost
            if allowance:
                allowance.tokens -= self.account.sender.next_request + self._asked - before
        return None

    def _take(self, message: Any, limit: int) -> int:
        """Takes this message and perhaps more. Returns the work that it was; 0 if it must wait."""
        intake, sender, start = self._gateway.intake, self.account.sender, self._place
        if type(message) is Packed:
            self.peer.packed = True
            before = sender.next_request
            self._place += intake.packed(sender, message.request, message.records, limit)
            return max(sender.next_request - before, 1)
        self._place = intake.orders(sender, self._messages, start, limit)
        if self._place > start:
            self.peer.packed = False
            return self._place - start
        if isinstance(message, Query):
            room = 1 if isinstance(message, GetOrders) else MAX_OPEN_QUERIES
            if self._asked - self.peer.answered >= room:
                return 0
            self._asked += 1
            self._gateway.submit(self._query(message))
        elif sender.is_new(message.request):
            self.peer.packed = False
            sender.next_request += 1
            intake.requests += 1
            self._gateway.submit(self._operate(message))
        self._place += 1
        return SLOW_MESSAGE_COST

    def _greet(self, message: Any) -> None:
        if isinstance(message, Login) == self.logged_in:
            raise ProtocolError(Reason.BAD_MESSAGE, "a login must come first, and only once")
        if isinstance(message, Login):
            self.check_version(message.version)
            self.door.log_in(self, message)
            self.reader.limit_bytes = MAX_FRAME_BYTES
            self.heard_s = time.monotonic()
        elif (seq := min(message.seq, self.peer.log.next - 1)) > self._acked:
            self._acked = seq  # each is journalled, so there may be no more than there are reports
            self._gateway.submit(self._command(Control.ACK, qty=seq))

    def _command(self, action: int, **fields: int) -> Records:
        return command(action, account=self.account.sender.account, **fields)

    def _query(self, query: Query) -> Records:
        asker = {"qty": query.query, "stop": self.peer.connection}
        if isinstance(query, GetOrder):
            return self._command(Control.GET_ORDER, id=query.id, **asker)
        if isinstance(query, GetDepth):
            levels = min(query.levels, Bound.DEPTH_LEVELS)
            instrument = _instrument(query.instrument)
            return self._command(Control.GET_DEPTH, instrument=instrument, price=levels, **asker)
        return self._command(Control.GET_ORDERS, **asker)

    def _operate(self, request: SetPhase | ManageAccount | AddInstrument) -> Records:
        directory = self.door.pipeline.directory
        if not self.account.sender.operator:
            return self._command(Control.REFUSE, qty=Detail.NOT_PERMITTED)
        match request:
            case SetPhase(_, instrument, phase) if phase in PHASE_ACTIONS:
                log.info(
                    "%s sets instrument %d to %s", self.peer.name, instrument, Phase(phase).name
                )
                return self._command(
                    PHASE_ACTIONS[Phase(phase)], instrument=_instrument(instrument)
                )
            case ManageAccount(_, name, action) if Action.CANCEL_ACCOUNT <= action <= Action.ENABLE:
                if name not in directory.accounts:
                    return self._command(Control.REFUSE, qty=Detail.UNKNOWN_ACCOUNT)
                log.info("%s applies %s to %s", self.peer.name, Action(action).name, name)
                return self._command(action, id=directory.accounts[name])
            case AddInstrument(_, settings):
                try:
                    listing = listing_commands(directory, instrument_from_settings(settings))
                except ValueError as error:
                    log.info("%s could not add an instrument: %r", self.peer.name, str(error))
                    return self._command(Control.REFUSE, qty=Detail.BAD_INSTRUMENT)
                log.info("%s adds %s", self.peer.name, directory.names.listings[-1].symbol)
                return np.concatenate([listing, self._command(Control.GRANT)])
        return self._command(Control.REFUSE, qty=Detail.BAD_ORDER)


def _instrument(number: int) -> int:
    return number if 0 <= number < NO_SUCH_INSTRUMENT else NO_SUCH_INSTRUMENT
