"""Writes batches of reports as a report file."""

from collections import deque
from collections.abc import Sequence
from enum import IntEnum
from typing import Any, TextIO

import numpy as np
from numpy.typing import NDArray

from pricetime.cli.files.commands import UnknownSymbols
from pricetime.cli.files.memo import GridMemo, Memo
from pricetime.cli.files.table import TableWriter, safe_text
from pricetime.engine.codes import Detail, Event, OrderType, Side
from pricetime.engine.records import Records
from pricetime.protocol.decimals import Grid, Instrument

COLUMNS = ("event", "account", "id", "symbol", "side", "price", "qty", "leaves", "detail", "trade")
ROWS_AT_ONCE = 4096  # one sweep may make millions, which must not all become text together


def _words(enum: type[IntEnum]) -> NDArray[Any]:
    """A code that is newer than this program is shown as its number."""
    names = {code.value: code.name.lower() for code in enum}
    return np.array([names.get(code, str(code)) for code in range(256)], object)


_EVENTS, _SIDES, _DETAILS = _words(Event), _words(Side), _words(Detail)
_DETAILS[Detail.NONE] = ""


def _decimal(grid: Grid | None, steps: int) -> str:
    return grid.text(steps) if grid else ""


class ReportWriter:
    def __init__(
        self,
        stream: TextIO,
        instruments: Sequence[Instrument],
        accounts: Sequence[str] | str,
        unknown_symbols: UnknownSymbols | None = None,
    ) -> None:
        """`accounts` is each name by its number, or the one that owns every report.

        Both lists may grow between batches.
        """
        self._table = TableWriter(stream, COLUMNS, ("id", "price", "qty", "leaves", "trade"))
        self._instruments = instruments
        self._accounts: Memo[int, str] = Memo(
            lambda number: safe_text(accounts if isinstance(accounts, str) else accounts[number])
        )
        self._unknown_symbols = deque() if unknown_symbols is None else unknown_symbols
        self._list_instruments()

    def write(self, reports: Records) -> None:
        if len(self._symbols) <= len(self._instruments):
            self._list_instruments()
        for start in range(0, len(reports), ROWS_AT_ONCE):
            self._table.write(self._columns(reports[start : start + ROWS_AT_ONCE]))

    def _list_instruments(self) -> None:
        listed = self._instruments
        self._symbols = np.array(["", *(safe_text(each.symbol) for each in listed)], object)
        self._prices = GridMemo(_decimal, [None, *(each.prices for each in listed)])
        self._quantities = GridMemo(_decimal, [None, *(each.quantities for each in listed)])

    def _columns(self, reports: Records) -> list[list[str]]:
        # A rejected command's numbers may be anything, so only its name is shown.
        valid = reports["event"] != Event.REJECTED
        grids = reports["instrument"] * valid
        price_grids = grids * (reports["order_type"] != OrderType.MARKET)
        fills = reports["event"] == Event.FILL
        trades = np.full(len(reports), "", object)
        trades[fills] = list(map(repr, reports["trade"][fills].tolist()))
        return [
            _EVENTS[reports["event"]].tolist(),
            list(self._accounts.each(reports["account"].tolist())),
            list(map(repr, reports["id"].tolist())),
            self._symbols_of(reports),
            np.where(valid, _SIDES[reports["side"]], "").tolist(),
            list(self._prices.each(price_grids, reports["price"].tolist())),
            list(self._quantities.each(grids, reports["qty"].tolist())),
            list(self._quantities.each(grids, reports["leaves"].tolist())),
            _DETAILS[reports["detail"]].tolist(),
            trades.tolist(),
        ]

    def _symbols_of(self, reports: Records) -> list[str]:
        symbols: list[str] = self._symbols[reports["instrument"]].tolist()
        for row in np.flatnonzero(reports["detail"] == Detail.UNKNOWN_SYMBOL):
            # Rejections come in the file's order, less any that had another reason.
            while self._unknown_symbols:
                order_id, symbol = self._unknown_symbols.popleft()
                if order_id == reports["id"][row]:
                    symbols[row] = safe_text(symbol)
                    break
        return symbols
