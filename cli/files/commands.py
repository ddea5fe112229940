"""Turns an order file's columns into commands, a whole column at a time."""

from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from pricetime.cli.files.cells import read_time
from pricetime.cli.files.grids import Grids
from pricetime.cli.files.ids import TextIds
from pricetime.cli.files.loops import Array
from pricetime.cli.files.names import Accounts, Sender, Symbols
from pricetime.cli.files.numbers import MARKET, Numbers
from pricetime.cli.files.rows import RowError, Rows
from pricetime.cli.files.transfers import Transfers
from pricetime.cli.files.words import (
    NEEDED_BY,
    ON_ACCOUNT,
    ON_ORDER,
    ONLY_FOR,
    TRANSFERS,
    read_words,
)
from pricetime.config.text import MAX_QUOTED
from pricetime.engine.codes import NO_SUCH_INSTRUMENT, Action, Flag, OrderType
from pricetime.engine.records import COMMAND, Records
from pricetime.protocol.decimals import Grid, Instrument

MAX_UNKNOWN_SYMBOLS = 1 << 18  # awaiting their rejections; beyond it the oldest lose their text
_MISSING = {"nan", "none", "null", "na", "n/a", "<na>", "-"}  # how programs write "no value"


@dataclass(frozen=True)
class Written:
    """What a file said that its commands cannot hold, kept so that the reports can say it too."""

    ids: TextIds = field(default_factory=TextIds)
    unknown_symbols: deque[tuple[int, str]] = field(  # each order's id, and its symbol
        default_factory=lambda: deque(maxlen=MAX_UNKNOWN_SYMBOLS)
    )


class Converter:
    """Plain digits are read by the column. The rest goes through the readers of one cell."""

    def __init__(
        self,
        instruments: Sequence[Instrument],
        accounts: Accounts | Sender,
        units: Mapping[str, Grid],
        numbers: Numbers,
        written: Written,
        *,
        stamped: bool,
        list_symbol: Callable[[str], None] | None,
    ) -> None:
        """`instruments`, and the assets' `units`, are in the order of their numbers.

        If `stamped`, the time on any row moves the clock. `list_symbol` adds an instrument on the
        first one's grid, and is used unless the first order is for an instrument that there is.
        """
        self._numbers = numbers
        self._accounts = accounts
        self._transfers = Transfers(units, numbers)
        self._written = written
        self._stamped = stamped
        self._list_symbol = list_symbol
        self._rows_done = 0
        self._symbols = Symbols(each.symbol for each in instruments)
        self._alike = len({(each.tick, each.lot) for each in instruments}) == 1
        ticks = Grids([each.prices for each in instruments])
        lots = Grids([each.quantities for each in instruments])
        self._grids = dict.fromkeys(("price", "stop"), ticks)
        self._grids |= dict.fromkeys(("qty", "total_qty", "display"), lots)

    def convert(self, rows: Rows) -> Records:
        read_words(rows)
        _drop_missing_prices(rows)
        if isinstance(self._accounts, Sender):
            _check_sendable(rows)
        _check_complete(rows)
        ids = self._read_ids(rows)
        symbols = self._read_symbols(rows)
        self._read_steps(rows, self._grid_numbers(rows, symbols))
        _apply_order_types(rows)
        _read_times(rows, "expire", rows.filled("expire"))
        _read_times(rows, "time", rows.filled("time") & (self._stamped | rows.doing(Action.TIME)))
        if self._stamped and not self._rows_done:
            _check_unit(rows)
        accounts = rows.read("account", self._accounts.read, dtype=np.uint64)

        commands = _terms(rows)
        commands["account"] = accounts
        commands["id"] = np.where(rows.doing(*ON_ACCOUNT), accounts, ids)
        commands["instrument"] = symbols * ~rows.doing(*ON_ACCOUNT, *TRANSFERS, Action.TIME)
        self._transfers.complete(rows, commands)
        unknown = commands["instrument"] == NO_SUCH_INSTRUMENT
        texts = (text[:MAX_QUOTED] for text in rows.cells("symbol").only(unknown).texts())
        self._written.unknown_symbols.extend(zip(ids[unknown].tolist(), texts, strict=True))
        self._rows_done += rows.count
        return _after_their_times(rows, commands) if self._stamped else commands

    def _read_ids(self, rows: Rows) -> Array:
        needed = rows.doing(*ON_ORDER)
        if "id" not in rows.columns:
            numbers: Array = (self._rows_done + 1 + np.arange(rows.count)) * needed
            return numbers.astype(np.uint64)
        rows.require("id", Action.ADD)
        digits = rows.cells("id").digits()
        ids: Array = digits.value * needed
        if (rest := needed & ~(digits.plain & (digits.mark == 0))).any():
            ids[rest] = rows.read("id", self._read_id, rest, np.uint64)
        return ids

    def _read_id(self, text: str) -> int:
        is_number = self._numbers.is_number(text)
        return self._numbers.read_id(text) if is_number else self._written.ids.read(text)

    def _read_symbols(self, rows: Rows) -> Array:
        if self._list_symbol:
            # A row such as `auction` may name the symbol before any order does.
            adds = rows.doing(Action.ADD)
            if len(first := np.flatnonzero(adds if adds.any() else rows.filled("symbol"))[:1]):
                if rows.read("symbol", self._symbols.read, first)[0] == NO_SUCH_INSTRUMENT:
                    self._symbols.list_symbol = self._list_symbol
                self._list_symbol = None
        return rows.read("symbol", self._symbols.read)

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
    if rows.doing(*ON_ACCOUNT, *TRANSFERS, Action.SETTLE).any():
        raise RowError(f"{rows.action} is only for a replay: use pricetime admin", "action")


def _check_complete(rows: Rows) -> None:
    for name, actions in NEEDED_BY.items():
        rows.require(name, *actions)
    if (rows.doing(Action.ADD) & ~rows.filled("price") & ~_is_market(rows)).any():
        advice = "" if rows.filled("order_type")[0] else ", or the word market"
        raise RowError(f"add needs one{advice}", "price")
    for name, actions in ONLY_FOR.items():
        if name in rows.columns and (rows.filled(name) & ~rows.doing(*actions)).any():
            words = " or ".join(action.name.lower() for action in actions)
            raise RowError(f"must be empty unless the action is {words}", name)


def _is_market(rows: Rows) -> Array:
    return rows.filled("order_type") & (rows.value("order_type") == OrderType.MARKET)


def _drop_missing_prices(rows: Rows) -> None:
    if (market := _is_market(rows) & rows.filled("price")).any():
        market[market] = rows.read("price", lambda text: text.lower() in _MISSING, market, bool)
        rows.empty("price", market)


def _apply_order_types(rows: Rows) -> None:
    """Afterwards the price alone says which orders are at market."""
    if not (typed := rows.filled("order_type") & rows.doing(Action.ADD, Action.MODIFY)).any():
        return
    market, said_so = typed & _is_market(rows), rows.at_market()
    if (market & ~said_so & (rows.value("price") != 0)).any():
        raise RowError("a market order has no price: leave it empty, or make it a limit", "price")
    if (typed & ~market & said_so).any():
        raise RowError("a limit order needs a number", "price")
    rows.give("price", np.where(market, MARKET, rows.value("price")), market | rows.filled("price"))


def _read_times(rows: Rows, name: str, wanted: Array) -> None:
    if wanted.any():
        digits = rows.cells(name).digits()
        plain = digits.plain & (digits.mark == 0) & (digits.value < 2**63)
        times, rest = digits.value.view(np.int64), wanted & ~plain
        times[rest] = rows.read(name, read_time, rest)
        rows.give(name, times, wanted)


def _check_unit(rows: Rows) -> None:
    """As nanoseconds, a recent time in a coarser unit would leave the clock in 1970."""
    if rows.filled("time")[0] and not rows.doing(Action.TIME)[0]:
        for unit, per_s in (("seconds", 1), ("milliseconds", 10**3), ("microseconds", 10**6)):
            if 10**9 <= rows.values["time"][0] // per_s < 4 * 10**9:
                advice = "give nanoseconds or a date, or drop the column with --ignore"
                raise RowError(f"seems to be {unit} since 1970: {advice}", "time")


def _after_their_times(rows: Rows, commands: Records) -> Records:
    """Puts a `time` command before each other one whose row has a time."""
    stamped = rows.filled("time") & ~rows.doing(Action.TIME)
    if not stamped.any():
        return commands
    times = np.zeros(stamped.sum(), COMMAND)
    times["action"], times["time_ns"] = Action.TIME, rows.values["time"][stamped]
    return np.insert(commands, np.flatnonzero(stamped), times)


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
    commands["price"] = rows.value("price", order & ~market | rows.doing(Action.SETTLE))
    for name in ("stop", "display", "tif", "trigger", "stp", "post_only"):
        if name in rows.values:
            commands[name] = rows.value(name, order)
    open_qty = rows.value("qty", order | rows.doing(Action.REDUCE))
    commands["qty"] = np.where(qty, open_qty, rows.value("total_qty"))
    commands["time_ns"] = rows.value("expire", order) + rows.value("time", rows.doing(Action.TIME))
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
