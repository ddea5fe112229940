"""The network thread's end of the command ring: turns requests into records."""

from __future__ import annotations

from typing import Any

import cython
from msgspec.structs import astuple

from pricetime.engine.records import COMMAND, Records
from pricetime.protocol.framing import ProtocolError
from pricetime.protocol.messages import Add, Cancel, CancelAll, Modify, Reason, Reduce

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
    from pricetime.engine.native import address_of, clear, memcpy, to_code, to_int64
    from pricetime.engine.records import Command
    from pricetime.engine.ring import Ring
    from pricetime.server.handoff.bell import Bell


# A fill-or-kill or a narrowed `cancel_all` may search a whole book and change nothing, so it can be
# repeated for ever. An account may have two groups of them under way, which bounds others' wait.
SEARCHES_A_GROUP = 32


class Sender:
    """An account, as the source of numbered requests."""

    searches: int
    searched_to: int  # the request that ended the previous group

    def __init__(self, account: int, next_request: int = 1) -> None:
        self.account = account
        self.next_request = next_request
        self.operator = False

    def may_go_on(self, done: int) -> bool:
        """Given the latest request that is answered."""
        if self.searches >= SEARCHES_A_GROUP and done >= self.searched_to:
            self.searches, self.searched_to = 0, self.next_request - 1
        return self.searches < SEARCHES_A_GROUP

    def _must_pause_after(self, command: Command) -> bool:
        if command.action == Action.CANCEL_ALL:
            self.searches += command.instrument | command.flags != 0
        else:
            self.searches += command.tif == TimeInForce.FOK
        return self.searches >= SEARCHES_A_GROUP

    def is_new(self, request: int) -> bool:
        """False for a request that is sent again after a reconnect."""
        if not 1 <= request <= self.next_request:
            text = f"request {request} is out of turn: the next is {self.next_request}"
            raise ProtocolError(Reason.BAD_MESSAGE, text)
        return request == self.next_request


def _instrument(number: object) -> int:
    value = to_int64(number)
    return value if 0 <= value < NO_SUCH_INSTRUMENT else NO_SUCH_INSTRUMENT


def _add(command: Command, fields: tuple[Any, ...]) -> int:
    _, id_, instrument, side, price, qty, tif, post_only, stp, display, stop, trigger, expiry = (
        fields
    )
    command.id, command.instrument, command.side = id_, _instrument(instrument), to_code(side)
    command.qty, command.tif, command.time_ns = to_int64(qty), to_code(tif), to_int64(expiry)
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
    command.id, command.instrument = id_, _instrument(instrument)
    return set_changes(command, price, qty, total_qty, stop)


class Intake:
    """Writes between `open` and `commit`, and the caller writes no more than `room` allows."""

    cursor: int
    requests: int

    def __init__(self, ring: Ring, matcher: Bell) -> None:
        self.ring = ring
        self.mask = ring.size - 1
        self.matcher = matcher
        self.rows = cython.cast("Command*", self.ring.rows)

    def open(self, now_ns: int) -> int:
        """If anything is written, a time command goes first, unless `now_ns` is 0."""
        self.stamp_ns = now_ns
        self.end = self.ring.consumed() + self.ring.size
        return self.room()

    def room(self) -> int:
        return max(self.end - self.cursor - (self.stamp_ns != 0), 0)

    def commit(self) -> None:
        if self.cursor != self.ring.written():
            self.ring.publish(self.cursor)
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

    def _request(self, sender: Sender, action: int) -> Command:
        command = self._next()
        clear(command)
        command.action, command.account = action, sender.account
        sender.next_request += 1
        self.requests += 1
        return command

    def orders(self, sender: Sender, messages: list[Any], start: int, limit: int) -> int:
        """Takes at most `limit` order messages from `start`, and returns where it stopped."""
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
                command = self._request(sender, Action.ADD)
                _add(command, fields)
                if sender._must_pause_after(command):
                    break
            elif kind is Cancel:
                self._request(sender, Action.CANCEL).id = fields[1]
            elif kind is Modify:
                _modify(self._request(sender, Action.MODIFY), fields)
            elif kind is Reduce:
                command = self._request(sender, Action.REDUCE)
                command.id, command.qty = fields[1], to_int64(fields[2])
                command.instrument = _instrument(fields[3])
            else:
                command = self._request(sender, Action.CANCEL_ALL)
                command.instrument = _instrument(fields[1])
                if fields[2] is not None:
                    command.side, command.flags = to_code(fields[2]), Flag.ONE_SIDE
                if sender._must_pause_after(command):
                    break
        return start

    def packed(self, sender: Sender, request: int, records: memoryview, limit: int) -> bool:
        """Takes at most `limit` more of the records, and says whether that was the last."""
        if len(records) % cython.sizeof(Command):
            text = f"packed records are {COMMAND.itemsize} bytes each, not {len(records)} in all"
            raise ProtocolError(Reason.BAD_MESSAGE, text)
        sender.is_new(request)
        skip = sender.next_request - request
        count = len(records) // cython.sizeof(Command)
        source = cython.cast("char*", address_of(records))  # perhaps not aligned
        for place in range(skip, min(count, skip + min(limit, self.room()))):
            command = self._next()
            memcpy(command, source + place * cython.sizeof(Command), cython.sizeof(Command))
            if command.account or command.action > Action.CANCEL_ALL:
                _restrict(command, sender)
            command.account = sender.account
            sender.next_request += 1
            self.requests += 1
            if sender._must_pause_after(command):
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


def _restrict(command: Command, sender: Sender) -> None:
    """Turns a packed record that oversteps into a rejection."""
    for_operator = Action.HALT <= command.action <= Action.ENABLE
    # Account numbers are the server's own, so an operator names accounts in `ManageAccount`.
    if command.account or (
        for_operator and not (sender.operator and command.action <= Action.RESUME)
    ):
        command.action, command.qty = Control.REFUSE, Detail.NOT_PERMITTED
    elif not for_operator:
        command.action, command.qty = Control.REFUSE, Detail.BAD_ORDER
