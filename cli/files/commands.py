"""Turns an order file's columns into commands, a whole column at a time."""

from collections import deque
from collections.abc import Iterator, Sequence
from enum import IntEnum
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pricetime.cli.files.cells import EMPTY, MARKET, Numbers, read_code, read_time
from pricetime.cli.files.layout import Columns, RowError
from pricetime.cli.files.memo import GridMemo, Memo
from pricetime.cli.files.names import Accounts, Sender, Symbols
from pricetime.config.text import DAMAGE, DAMAGED, MAX_QUOTED, quoted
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
from pricetime.protocol.decimals import Grid, Instrument

Array: TypeAlias = NDArray[Any]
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
_QUANTITIES = ("qty", "total_qty", "display")
_ON_ORDER = (Action.ADD, Action.CANCEL, Action.MODIFY, Action.REDUCE)
_ON_ACCOUNT = (Action.CANCEL_ACCOUNT, Action.DISABLE, Action.ENABLE)
_NEEDED_BY = {
    "side": (Action.ADD,),
    "price": (Action.ADD,),
    "qty": (Action.ADD, Action.REDUCE),
    "time": (Action.TIME,),
}
# Other cells that an action has no use for are passed over. These would mislead.
_ONLY_FOR = {"total_qty": Action.MODIFY, "time": Action.TIME}


class Converter:
    def __init__(
        self, instruments: Sequence[Instrument], accounts: Accounts | Sender, numbers: Numbers
    ) -> None:
        """`instruments` are in the order of their numbers."""
        self._numbers = numbers
        self._sending = isinstance(accounts, Sender)
        self._symbols = Memo(Symbols(each.symbol for each in instruments).read)
        self._accounts = Memo(accounts.read)
        self._plain = {name: Memo(partial(read_code, codes)) for name, codes in _WORDS.items()}
        self._plain |= dict.fromkeys(("expire", "time"), Memo(read_time))
        self._alike = len({(each.tick, each.lot) for each in instruments}) == 1
        ticks: list[Grid | None] = [None, *(each.prices for each in instruments)]
        lots: list[Grid | None] = [None, *(each.quantities for each in instruments)]
        self._gridded = {
            "price": GridMemo(numbers.read_price, ticks),
            "stop": GridMemo(numbers.read_steps, ticks),
        } | dict.fromkeys(_QUANTITIES, GridMemo(numbers.read_steps, lots))

    def convert(self, columns: Columns, unknown_symbols: UnknownSymbols) -> Records:
        rows = _Rows(columns)
        for name, memo in self._plain.items():
            rows.read(name, memo.each(rows.cells(name)))
        if not rows.given("action").all():
            raise RowError("is empty", "action")
        rows.read("symbol", self._symbols.each(rows.cells("symbol")))
        symbols = rows.value("symbol")
        self._read_numbers(rows, symbols)
        _check(rows)

        commands = _terms(rows)
        commands["id"] = self._read_ids(rows)
        commands["instrument"] = np.where(rows.doing(*_ON_ACCOUNT, Action.TIME), 0, symbols)
        self._name_accounts(rows, commands)
        for row in np.flatnonzero(commands["instrument"] == NO_SUCH_INSTRUMENT).tolist():
            symbol = columns["symbol"][row].strip()[:MAX_QUOTED]
            unknown_symbols.append((int(commands["id"][row]), symbol))
        return commands

    def _read_numbers(self, rows: "_Rows", symbols: Array) -> None:
        grids = np.where(symbols == NO_SUCH_INSTRUMENT, 0, symbols)
        grids[(symbols == 0) & (self._alike | rows.doing(Action.ADD))] = 1
        if not self._alike and (rows.doing(Action.MODIFY, Action.REDUCE) & (symbols == 0)).any():
            raise RowError(f"{rows.action} needs one, as ticks or lots differ by symbol", "symbol")
        for name in self._gridded:
            self._numbers.study(rows.cells(name))
        for name, memo in self._gridded.items():
            if name in rows.columns:
                rows.read(name, memo.each(grids, rows.cells(name)))

    def _read_ids(self, rows: "_Rows") -> Array:
        needed = rows.doing(*_ON_ORDER)
        cells = rows.cells("id")
        if not needed.all():
            cells = np.array(cells or [""] * rows.count, object)[needed].tolist()
        ids = np.zeros(rows.count, np.uint64)
        if needed.any():
            ids[needed] = self._ids(cells, rows.action)
        return ids

    def _ids(self, cells: Sequence[str], action: str) -> Array:
        """Ids seldom repeat, so plain ones are checked together instead of being remembered."""
        digits = "".join(cells)
        if digits.isascii() and digits.isdigit():
            try:
                return np.fromiter(map(int, cells), np.uint64, len(cells))
            except (ValueError, OverflowError):
                pass
        if not cells or not all(map(str.strip, cells)):
            raise RowError(f"{action} needs one", "id")
        return _array(map(self._numbers.read_id, cells), cells, "id", np.uint64)

    def _name_accounts(self, rows: "_Rows", commands: Records) -> None:
        on_account = rows.doing(*_ON_ACCOUNT)
        if self._sending and rows.doing(Action.TIME).any():
            raise RowError("time is only for a replay: a venue keeps its own clock", "action")
        if self._sending and on_account.any():
            raise RowError(f"{rows.action} is only for a replay: use pricetime admin", "action")
        cells = rows.cells("account") or [""] * rows.count
        if not all(cells[row].strip() for row in np.flatnonzero(on_account).tolist()):
            raise RowError(f"{rows.action} needs one", "account")
        accounts = _array(self._accounts.each(cells), cells, "account", np.uint16)
        commands["account"] = accounts
        commands["id"][on_account] = accounts[on_account]


class _Rows:
    """A run of rows: the cells of each column, and the numbers read from them so far."""

    def __init__(self, columns: Columns) -> None:
        self.columns = columns
        self.count = len(columns["action"])
        self._values: dict[str, Array] = {}
        self._empty = np.full(self.count, EMPTY)

    @property
    def action(self) -> str:
        return Action(self._values["action"][0]).name.lower()

    def cells(self, name: str) -> Sequence[str]:
        return self.columns.get(name, ())

    def read(self, name: str, values: Iterator[int]) -> None:
        if name in self.columns:
            self._values[name] = _array(values, self.columns[name], name, np.int64)

    def raw(self, name: str) -> Array:
        return self._values.get(name, self._empty)

    def given(self, name: str) -> Array:
        return np.not_equal(self.raw(name), EMPTY)

    def value(self, name: str, where: Array | bool = True) -> Array:
        """Zero where the cell holds no number, and outside `where`."""
        return self.raw(name) * ((self.raw(name) > MARKET) & where)

    def doing(self, *actions: Action) -> Array:
        chosen = np.zeros(max(Action) + 1, bool)
        chosen[list(actions)] = True
        return chosen[self._values["action"]]


def _array(values: Iterator[int], cells: Sequence[str], column: str, dtype: type) -> Array:
    try:
        return np.fromiter(values, dtype, len(cells))
    except ValueError as error:
        cause = DAMAGE if DAMAGED in cells[0] else error
        raise RowError(f"{quoted(cells[0].strip())} {cause}", column) from None


def _check(rows: _Rows) -> None:
    for name, actions in _NEEDED_BY.items():
        if (rows.doing(*actions) & ~rows.given(name)).any():
            advice = ", or the word market" if name == "price" else ""
            raise RowError(f"{rows.action} needs one{advice}", name)
    for name, action in _ONLY_FOR.items():
        if (rows.given(name) & ~rows.doing(action)).any():
            raise RowError(f"must be empty unless the action is {action.name.lower()}", name)


def _terms(rows: _Rows) -> Records:
    """Commands that are complete but for whose they are, and which order and book they name."""
    add, modify = rows.doing(Action.ADD), rows.doing(Action.MODIFY)
    order, cancel_all = add | modify, rows.doing(Action.CANCEL_ALL)
    market = order & (rows.raw("price") == MARKET)
    qty, total = rows.given("qty"), rows.given("total_qty")

    commands = np.zeros(rows.count, COMMAND)
    commands["action"] = rows.value("action")
    commands["side"] = rows.value("side", add | cancel_all)
    commands["order_type"][market] = OrderType.MARKET
    for name in ("price", "stop", "display", "tif", "trigger", "stp", "post_only"):
        if name in rows.columns:
            commands[name] = rows.value(name, order)
    open_qty = rows.value("qty", order | rows.doing(Action.REDUCE))
    commands["qty"] = np.where(qty, open_qty, rows.value("total_qty"))
    commands["time_ns"] = rows.value("expire", order) + rows.value("time")
    commands["flags"] = sum(
        where * np.uint8(flag)
        for flag, where in {
            Flag.STOP: order & rows.given("stop"),
            Flag.DISPLAY: order & rows.given("display"),
            Flag.KEEP_PRICE: modify & (market | ~rows.given("price")),
            Flag.KEEP_QTY: modify & ~qty & ~total,
            Flag.TOTAL_QTY: total & ~qty,
            Flag.BOTH_QTYS: total & qty,
            Flag.ONE_SIDE: cancel_all & rows.given("side"),
        }.items()
    )
    return commands
