"""Turns an order file's columns into commands, a whole column at a time."""

from collections import deque
from collections.abc import Sequence
from enum import IntEnum
from functools import partial
from typing import TypeAlias

import numpy as np

from pricetime.cli.files.cells import read_code, read_time
from pricetime.cli.files.grids import Grids
from pricetime.cli.files.loops import Array
from pricetime.cli.files.names import Accounts, Sender, Symbols
from pricetime.cli.files.numbers import Numbers
from pricetime.cli.files.rows import RowError, Rows
from pricetime.config.text import MAX_QUOTED
from pricetime.engine.codes import (
    NO_SUCH_INSTRUMENT,
    Action,
    Flag,
    OrderType,
    SelfTrade,
    Side,
    TimeInForce,
    Trigger,
)
from pricetime.engine.records import COMMAND, Records
from pricetime.protocol.decimals import Instrument

UnknownSymbols: TypeAlias = deque[tuple[int, str]]  # each order's id, and the symbol as written

MAX_UNKNOWN_SYMBOLS = 1 << 18  # awaiting their rejections; beyond it the oldest lose their text


def _codes(enum: type[IntEnum]) -> dict[str, int]:
    return {code.name.lower(): code.value for code in enum}


_WORDS = {
    "action": _codes(Action),
    "side": _codes(Side),
    "tif": _codes(TimeInForce),
    "trigger": _codes(Trigger),
    "stp": _codes(SelfTrade),
    "post_only": {"true": 1, "false": 0, "yes": 1, "no": 0, "1": 1, "0": 0},
}
_ON_ORDER = (Action.ADD, Action.CANCEL, Action.MODIFY, Action.REDUCE)
_ON_ACCOUNT = (Action.CANCEL_ACCOUNT, Action.DISABLE, Action.ENABLE)


class Converter:
    """Plain digits are read by the column. The rest goes through the readers of one cell."""

    def __init__(
        self, instruments: Sequence[Instrument], accounts: Accounts | Sender, numbers: Numbers
    ) -> None:
        """`instruments` are in the order of their numbers."""
        self._numbers = numbers
        self._accounts = accounts
        self._symbols = Symbols(each.symbol for each in instruments)
        self._alike = len({(each.tick, each.lot) for each in instruments}) == 1
        ticks = Grids([each.prices for each in instruments])
        lots = Grids([each.quantities for each in instruments])
        self._grids = dict.fromkeys(("price", "stop"), ticks)
        self._grids |= dict.fromkeys(("qty", "total_qty", "display"), lots)

    def convert(self, rows: Rows, unknown_symbols: UnknownSymbols) -> Records:
        for name, codes in _WORDS.items():
            if name in rows.columns:
                rows.values[name] = rows.read(name, partial(read_code, codes))
        if not rows.filled("action").all():
            raise RowError("is empty", "action")
        if isinstance(self._accounts, Sender):
            _check_sendable(rows)
        _check_complete(rows)
        ids = self._read_ids(rows)
        symbols = rows.read("symbol", self._symbols.read)
        self._read_steps(rows, self._grid_numbers(rows, symbols))
        _read_times(rows)
        accounts = rows.read("account", self._accounts.read, dtype=np.uint64)

        commands = _terms(rows)
        commands["account"] = accounts
        commands["id"] = np.where(rows.doing(*_ON_ACCOUNT), accounts, ids)
        commands["instrument"] = symbols * ~rows.doing(*_ON_ACCOUNT, Action.TIME)
        unknown = commands["instrument"] == NO_SUCH_INSTRUMENT
        texts = (text[:MAX_QUOTED] for text in rows.cells("symbol").only(unknown).texts())
        unknown_symbols.extend(zip(ids[unknown].tolist(), texts, strict=True))
        return commands

    def _read_ids(self, rows: Rows) -> Array:
        digits, needed = rows.cells("id").digits(), rows.doing(*_ON_ORDER)
        ids: Array = digits.value * needed
        if (rest := needed & ~(digits.plain & (digits.mark == 0))).any():
            ids[rest] = rows.read("id", self._numbers.read_id, rest, np.uint64)
        return ids

    def _grid_numbers(self, rows: Rows, symbols: Array) -> Array:
        """The instrument whose tick and lot each row's numbers are in, or 0."""
        if self._alike:
            return np.where(symbols == NO_SUCH_INSTRUMENT, 0, 1)
        rows.require("symbol", Action.MODIFY, Action.REDUCE, advice=", as ticks or lots differ")
        numbers: Array = symbols * (symbols != NO_SUCH_INSTRUMENT)
        numbers[(symbols == 0) & rows.doing(Action.ADD)] = 1
        return numbers

    def _read_steps(self, rows: Rows, numbers: Array) -> None:
        scans = {name: rows.cells(name).digits() for name in self._grids if name in rows.columns}
        sure = {name: self._numbers.beyond_doubt(digits) for name, digits in scans.items()}
        # Every column first, since a price may show which mark a quantity's is.
        for name, digits in scans.items():
            if marks := self._numbers.new_marks(digits.mark[sure[name]]):
                # Or the rows above it would be read by how the file happened to be cut into runs.
                if rows.count > 1:
                    raise RowError("the first row to show a decimal mark is read alone")
                self._numbers.marks_seen |= marks
        for name, digits in scans.items():
            grids = self._grids[name]
            steps, exact = grids.count(digits, numbers)
            rest = rows.filled(name) & ~(exact & sure[name])
            reader = self._numbers.read_price if name == "price" else self._numbers.read_steps
            for grid, chosen in grids.among(numbers, rest):
                steps[chosen] = rows.read(name, partial(reader, grid), chosen)
            rows.values[name] = steps


def _check_sendable(rows: Rows) -> None:
    if rows.doing(Action.TIME).any():
        raise RowError("time is only for a replay: a venue keeps its own clock", "action")
    if rows.doing(*_ON_ACCOUNT).any():
        raise RowError(f"{rows.action} is only for a replay: use pricetime admin", "action")


def _check_complete(rows: Rows) -> None:
    rows.require("account", *_ON_ACCOUNT)
    rows.require("id", *_ON_ORDER)
    rows.require("side", Action.ADD)
    rows.require("price", Action.ADD, advice=", or the word market")
    rows.require("qty", Action.ADD, Action.REDUCE)
    rows.require("time", Action.TIME)
    # Other cells that an action has no use for are passed over. These would mislead.
    for name, action in (("total_qty", Action.MODIFY), ("time", Action.TIME)):
        if (rows.filled(name) & ~rows.doing(action)).any():
            raise RowError(f"must be empty unless the action is {action.name.lower()}", name)


def _read_times(rows: Rows) -> None:
    for name in ("expire", "time"):
        if name in rows.columns:
            digits = rows.cells(name).digits()
            plain = digits.plain & (digits.mark == 0) & (digits.value < 2**63)
            times = rows.values[name] = digits.value.view(np.int64)
            rest = rows.filled(name) & ~plain
            times[rest] = rows.read(name, read_time, rest)


def _terms(rows: Rows) -> Records:
    """Commands that are complete but for whose they are, and which order and book they name."""
    add, modify = rows.doing(Action.ADD), rows.doing(Action.MODIFY)
    order, cancel_all = add | modify, rows.doing(Action.CANCEL_ALL)
    market = order & rows.at_market()
    qty, total = rows.filled("qty"), rows.filled("total_qty")

    commands = np.zeros(rows.count, COMMAND)
    commands["action"] = rows.value("action")
    commands["side"] = rows.value("side", add | cancel_all)
    commands["order_type"][market] = OrderType.MARKET
    commands["price"] = rows.value("price", order & ~market)
    for name in ("stop", "display", "tif", "trigger", "stp", "post_only"):
        if name in rows.columns:
            commands[name] = rows.value(name, order)
    open_qty = rows.value("qty", order | rows.doing(Action.REDUCE))
    commands["qty"] = np.where(qty, open_qty, rows.value("total_qty"))
    commands["time_ns"] = rows.value("expire", order) + rows.value("time")
    commands["flags"] = sum(
        where * np.uint8(flag)
        for flag, where in {
            Flag.STOP: order & rows.filled("stop"),
            Flag.DISPLAY: order & rows.filled("display"),
            Flag.KEEP_PRICE: modify & (market | ~rows.filled("price")),
            Flag.KEEP_QTY: modify & ~qty & ~total,
            Flag.TOTAL_QTY: total & ~qty,
            Flag.BOTH_QTYS: total & qty,
            Flag.ONE_SIDE: cancel_all & rows.filled("side"),
        }.items()
    )
    return commands
