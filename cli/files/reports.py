"""Writes batches of reports as a report file."""

from collections.abc import Sequence
from copy import copy
from enum import IntEnum
from typing import TextIO

import numpy as np

from pricetime.cli.files.columns import Page, Words
from pricetime.cli.files.commands import Written
from pricetime.cli.files.fees import HasUnit, split_fees
from pricetime.cli.files.grids import Grids
from pricetime.cli.files.loops import Array
from pricetime.cli.files.table import TableWriter, safe_text
from pricetime.engine.codes import Detail, Event, OrderType, Side
from pricetime.engine.records import Records
from pricetime.protocol.decimals import Instrument

COLUMNS = (
    "event", "account", "id", "symbol", "side", "price", "qty", "leaves", "detail", "trade", "fee",
)  # fmt: skip
_NUMERIC = ("id", "price", "qty", "leaves", "trade", "fee")
_NO_CODE = 256  # an empty cell
ROWS_AT_ONCE = 8192  # one sweep may make millions, which must not all become text together


def _words(enum: type[IntEnum]) -> Words:
    """A code that is newer than this program is shown as its number."""
    names = {code.value: "" if code is Detail.NONE else code.name.lower() for code in enum}
    return Words([*(names.get(code, str(code)) for code in range(_NO_CODE)), ""])


_EVENTS, _SIDES, _DETAILS = _words(Event), _words(Side), _words(Detail)


class ReportWriter:
    def __init__(
        self,
        stream: TextIO,
        instruments: Sequence[Instrument],
        accounts: Sequence[str] | str,
        written: Written | None = None,
        assets: Sequence[HasUnit] = (),
    ) -> None:
        """`accounts` is each name by its number, or the one that owns every report.

        The lists may grow between batches.
        """
        self._table = TableWriter(stream, COLUMNS, _NUMERIC)
        self._instruments = instruments
        self._one_owner = isinstance(accounts, str)
        self._accounts = [accounts] if isinstance(accounts, str) else accounts
        self._account_words = Words()
        self._assets = assets
        self._written = written or Written()
        self._list_instruments()

    def write(self, reports: Records) -> None:
        """Fees come in the engine's notices among the reports, or in a client's column `fee`."""
        reports, fees = split_fees(reports, self._assets)
        if len(self._symbols) <= len(self._instruments):
            self._list_instruments()
        self._account_words.extend(map(safe_text, self._accounts[len(self._account_words) :]))
        for start in range(0, len(reports), ROWS_AT_ONCE):
            part = slice(start, start + ROWS_AT_ONCE)
            self._table.write_csv(self._lines(reports[part], fees[part]))

    def name_accounts(self, names: Sequence[str]) -> None:
        """Replaces the names, since a number may pass to another account."""
        self._accounts, self._account_words = names, Words()

    def _list_instruments(self) -> None:
        listed = self._instruments
        self._symbols = Words(["", *(safe_text(each.symbol) for each in listed)])
        self._ticks = Grids([each.prices for each in listed])
        self._lots = Grids([each.quantities for each in listed])

    def _lines(self, reports: Records, fees: Array) -> str:
        # A rejected command's numbers may be anything, so only its name is shown.
        valid = reports["event"] != Event.REJECTED
        numbers = reports["instrument"].astype(int) * valid
        priced = reports["order_type"] != OrderType.MARKET
        page = Page(len(reports))
        page.add_words(_EVENTS, reports["event"])
        page.add_words(self._account_words, reports["account"] * (not self._one_owner))
        self._add_ids(page, reports)
        self._add_symbols(page, reports)
        page.add_words(_SIDES, np.where(valid, reports["side"].astype(int), _NO_CODE))
        self._ticks.print(page, reports["price"], numbers * priced)
        self._lots.print(page, reports["qty"], numbers)
        self._lots.print(page, reports["leaves"], numbers)
        page.add_words(_DETAILS, reports["detail"])
        page.add_numbers(reports["trade"], shown=reports["event"] == Event.FILL)
        charged = fees.astype(bool)
        page.add_words(Words(["", *fees[charged]]), charged.cumsum() * charged)
        return page.text()

    def _add_ids(self, page: Page, reports: Records) -> None:
        if texts := self._written.ids.texts:
            ids, choices = np.unique(reports["id"], return_inverse=True)
            shown = (safe_text(texts[id_]) if id_ in texts else str(id_) for id_ in ids.tolist())
            page.add_words(Words(shown), choices)
            self._written.ids.follow(reports)
        else:
            page.add_numbers(reports["id"], shown=True)

    def _add_symbols(self, page: Page, reports: Records) -> None:
        unknown = reports["detail"] == Detail.UNKNOWN_SYMBOL
        words, choices = copy(self._symbols), reports["instrument"].astype(int)
        words.extend(map(self._symbol_written, reports["id"][unknown].tolist()))
        choices[unknown] = np.arange(len(self._symbols), len(words))
        page.add_words(words, choices)

    def _symbol_written(self, order_id: int) -> str:
        """Rejections come in the file's order, less any that had another reason."""
        while self._written.unknown_symbols:
            written_id, symbol = self._written.unknown_symbols.popleft()
            if written_id == order_id:
                return safe_text(symbol)
        return ""
