"""The network thread's end of the command ring: turns requests into records."""

from __future__ import annotations

from typing import Any

import cython
from msgspec.structs import astuple

from pricetime.engine.records import COMMAND, Records
from pricetime.protocol.framing import ProtocolError
from pricetime.protocol.messages import Add, Cancel, CancelAll, Modify, Reason, Reduce
from pricetime.server.handoff.rings import Rings

if not cython.compiled:
    from pricetime.engine.arguments import set_changes, set_options
    from pricetime.engine.codes import (
        NO_SUCH_INSTRUMENT,
        Action,
        Detail,
        Flag,
        OrderType,
        TimeInForce,
    )
    from pricetime.engine.controls import Control
    from pricetime.engine.native import (
        acquire,
        address_of,
        clear,
        memcpy,
        to_code,
        to_expiry,
        to_int64,
    )
    from pricetime.engine.records import Command
    from pricetime.engine.ring import Ring
    from pricetime.server.handoff.bell import Bell
    from pricetime.server.handoff.gauges import Gauges
    from pricetime.server.network.pacing import Pace


MANY_COMMANDS = 512  # worth matching at once, whatever else goes on


class Sender:
    """One of an account's connections, as the source of numbered requests."""

    def __init__(self, pace: Pace, connection: int = 0, next_request: int = 1) -> None:
        self.pace, self.member, self.account = pace, pace.member, pace.member.number
        self.connection, self.next_request = connection, next_request

    def is_new(self, request: int) -> bool:
        """False for a request that is sent again after a reconnect."""
        if not 1 <= request <= self.next_request:
            text = f"request {request} is out of turn: the next is {self.next_request}"
            raise ProtocolError(Reason.BAD_MESSAGE, text)
        return request == self.next_request


def instrument_number(number: object) -> int:
    value = to_int64(number)
    return value if 0 <= value < NO_SUCH_INSTRUMENT else NO_SUCH_INSTRUMENT


def _add(command: Command, fields: tuple[Any, ...]) -> int:
    _, id_, instrument, side, price, qty, tif, post_only, stp, display, stop, trigger, expiry = (
        fields
    )
    command.id, command.instrument, command.side = id_, instrument_number(instrument), to_code(side)
    command.qty, command.tif, command.time_ns = to_int64(qty), to_code(tif), to_expiry(expiry)
    command.post_only, command.stp, command.trigger = (
        post_only is True,
        to_code(stp),
        to_code(trigger),
    )
    if price is None:
        command.order_type = OrderType.MARKET
    else:
        command.price = to_int64(price)
    return set_options(command, display, stop)


def _modify(command: Command, fields: tuple[Any, ...]) -> int:
    _, id_, price, qty, instrument, stop, total_qty = fields
    command.id, command.instrument = id_, instrument_number(instrument)
    return set_changes(command, price, qty, total_qty, stop)


class Intake:
    """The caller writes no more than `room` allows, and the matcher sees it at `commit`."""

    cursor: int
    requests: int
    stamp_ns: int
    rung_at: int

    def __init__(self, rings: Rings) -> None:
        self.ring: Ring = rings.commands
        self.mask = self.ring.size - 1
        self.matcher: Bell = rings.matcher
        self.publisher: Bell = rings.publisher
        self.gauges: Gauges = rings.gauges
        self.rows = cython.cast("Command*", self.ring.rows)

    def stamp(self, now_ns: int) -> None:
        """If anything is written, a time command goes first, unless `now_ns` is 0."""
        self.stamp_ns = now_ns

    def settled(self) -> int:
        """The commands before this cursor are matched, durable and filed."""
        return self.ring.consumed()

    def order_room(self) -> int:
        return acquire(cython.address(self.gauges.room))

    def has_many_uncommitted(self) -> bool:
        return self.cursor - self.ring.written() >= MANY_COMMANDS

    def room(self) -> int:
        return max(self.settled() + self.ring.size - self.cursor - (self.stamp_ns != 0), 0)

    def commit(self) -> None:
        """A busy publisher could do nothing with a few receipts, so it wakes the matcher itself
        when it is done: once, for all the rounds that have passed."""
        if self.cursor != self.ring.written():
            self.ring.publish(self.cursor)
            if self.cursor - self.rung_at >= MANY_COMMANDS or self.publisher.is_armed():
                self.rung_at = self.cursor
                self.matcher.ring()

    def _next(self) -> Command:
        if self.stamp_ns:
            stamp = self.rows + (self.cursor & self.mask)
            clear(stamp)
            stamp.action, stamp.time_ns = Action.TIME, self.stamp_ns
            self.stamp_ns = 0
            self.cursor += 1
        self.cursor += 1
        command: Command = self.rows + ((self.cursor - 1) & self.mask)
        return command

    def _begin(self, action: int) -> Command:
        command = self._next()
        clear(command)
        command.action = action
        return command

    def _sign(self, sender: Sender, command: Command) -> None:
        """Makes it this sender's next request. Bits of the client's own there still spoil it."""
        command.account = sender.account
        command.reserved = sender.connection | (command.reserved != 0) << 8
        sender.next_request += 1
        self.requests += 1

    def sign(self, sender: Sender, request: Records) -> Records:
        """For one that the server has made of a message, and will submit."""
        request = request.copy()
        self._sign(sender, cython.cast("Command*", address_of(request)))
        return request

    def acknowledge(self, sender: Sender, seq: int) -> None:
        ack = cython.cast("AckCommand*", self._begin(Control.ACK))
        ack.account, ack.connection, ack.seq = sender.account, sender.connection, seq

    def orders(self, sender: Sender, messages: list[Any], start: int, limit: int) -> int:
        """Takes at most `limit` order messages from `start`, and returns where it stopped."""
        may_trade = _may_trade(sender)
        for place in range(start, min(len(messages), start + min(limit, self.room()))):
            kind = type(messages[place])
            if not (
                kind is Add
                or kind is Cancel
                or kind is Modify
                or kind is Reduce
                or kind is CancelAll
            ):
                return place
            fields = astuple(messages[place])
            start = place + 1
            if not sender.is_new(fields[0]):
                continue
            if kind is Add:
                command = self._begin(Action.ADD)
                _add(command, fields)
            elif kind is Cancel:
                command = self._begin(Action.CANCEL)
                command.id = fields[1]
            elif kind is Modify:
                command = self._begin(Action.MODIFY)
                _modify(command, fields)
            elif kind is Reduce:
                command = self._begin(Action.REDUCE)
                command.id, command.qty = fields[1], to_int64(fields[2])
                command.instrument = instrument_number(fields[3])
            else:
                command = self._begin(Action.CANCEL_ALL)
                command.instrument = instrument_number(fields[1])
                if fields[2] is not None:
                    command.side, command.flags = to_code(fields[2]), Flag.ONE_SIDE
            if not may_trade:
                _refuse(command, Detail.NOT_PERMITTED)
            self._sign(sender, command)
            if command.tif == TimeInForce.FOK and sender.pace.count_search():
                break
        return start

    def packed(self, sender: Sender, request: int, records: memoryview, limit: int) -> bool:
        """Takes at most `limit` more of the records, and says whether that was the last."""
        if len(records) % cython.sizeof(Command):
            text = f"packed records are {COMMAND.itemsize} bytes each, not {len(records)} in all"
            raise ProtocolError(Reason.BAD_MESSAGE, text)
        sender.is_new(request)
        may_trade, operator = _may_trade(sender), sender.member.operator
        skip = sender.next_request - request
        count = len(records) // cython.sizeof(Command)
        source = cython.cast("char*", address_of(records))  # perhaps not aligned
        for place in range(skip, min(count, skip + min(limit, self.room()))):
            command = self._next()
            memcpy(command, source + place * cython.sizeof(Command), cython.sizeof(Command))
            if command.account or not may_trade:
                _refuse(command, Detail.NOT_PERMITTED)
            elif command.action > Action.CANCEL_ALL:
                _restrict(command, operator)
            self._sign(sender, command)
            if command.tif == TimeInForce.FOK and sender.pace.count_search():
                break
        return sender.next_request - request >= count

    def push(self, commands: Records) -> int:
        """Takes the server's own commands, as many as fit, and returns how many."""
        if commands.dtype != COMMAND:
            raise TypeError("the ring holds commands")
        source = cython.cast("Command*", address_of(commands))
        count = min(len(commands), self.room())
        for place in range(count):
            memcpy(self._next(), source + place, cython.sizeof(Command))
        return count


def _may_trade(sender: Sender) -> bool:
    return not sender.member.reader or sender.member.operator


def _refuse(command: Command, reason: int) -> None:
    command.action = Control.REFUSE
    cython.cast("RefuseCommand*", command).reason = reason


def _restrict(command: Command, operator: bool) -> None:
    """Turns a packed record that oversteps into a rejection."""
    # Account numbers are the server's own, so an operator names accounts in `ManageAccount`.
    if not Action.HALT <= command.action <= Action.ENABLE:
        _refuse(command, Detail.BAD_ORDER)
    elif not operator or command.action > Action.RESUME:
        _refuse(command, Detail.NOT_PERMITTED)
