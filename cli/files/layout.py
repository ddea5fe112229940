"""An order file's header, and how its lines divide into columns."""

import csv
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import repeat
from typing import TypeAlias

from pricetime.cli.files.cells import word
from pricetime.config.text import hint, quoted

COLUMNS = (
    "action", "account", "id", "symbol", "side", "price", "qty", "tif", "stop", "trigger",
    "display", "post_only", "stp", "total_qty", "expire", "time",
)  # fmt: skip
DELIMITERS = ",;\t|"

Columns: TypeAlias = dict[str, Sequence[str]]


class RowError(Exception):
    """Some row of a run is bad. The message is exact only once the run is a single row."""

    def __init__(self, cause: str, column: str | int | None = None) -> None:
        super().__init__(cause)
        self.column = column


@dataclass(frozen=True)
class Layout:
    delimiter: str
    names: tuple[str, ...]  # a spreadsheet may leave columns without one

    def split(self, lines: list[str], ended: bool) -> Columns:
        """The cells of each named column, leaving out empty rows."""
        width, blank = len(self.names), self.delimiter + ' \t\xa0"\x1a'
        lines = [line for line in lines if line.strip(blank)]
        text = self.delimiter.join(lines)
        if '"' not in text and set(map(str.count, lines, repeat(self.delimiter))) == {width - 1}:
            cells = text.split(self.delimiter)  # twice as fast as the csv module
        else:
            cells = []
            for row in _rows(lines, self.delimiter):
                cells += row if len(row) == width else self._padded(row, ended)
        columns: Columns = {}
        for place, name in enumerate(self.names):
            if name:
                columns[name] = cells[place::width]
            elif stray := "".join(cells[place::width]).strip():
                raise RowError(f"{quoted(stray)} is in a column with no name", place + 1)
        return columns

    def _padded(self, row: list[str], ended: bool) -> list[str]:
        counts = f"{len(row)} cells, where the header has {len(self.names)}"
        # Even an empty extra cell may mean that a comma in a number has moved the rest along.
        if len(row) > len(self.names):
            raise RowError(f"{counts}: look for a stray {self.delimiter!r}, perhaps in a number")
        if not ended:
            raise RowError(f"{counts}, and no line end: the file seems to be cut short")
        return row + [""] * (len(self.names) - len(row))


def read_header(line: str) -> Layout | None:
    """None for a line that may stand above the header, such as a title or `sep=;`."""
    for delimiter in DELIMITERS:
        try:
            cells = _rows([line], delimiter)[0]
        except RowError:
            continue
        names = tuple(map(word, cells))
        if "action" in names:
            _check_names(cells, names)
            return Layout(delimiter, names)
        if len(names) > 1 and {"add", "cancel", "modify", "reduce"}.intersection(names):
            raise RowError("an order, but no header with an action column stands above it")
    return None


def _check_names(cells: list[str], names: tuple[str, ...]) -> None:
    for place, name in enumerate(names):
        if name and name not in COLUMNS:
            cause = f"unknown column {quoted(cells[place].strip())}: {hint(name, COLUMNS)}"
            raise RowError(cause, place + 1)
        if name and name in names[:place]:
            raise RowError(f"{name} is column {names.index(name) + 1} already", place + 1)


def _rows(lines: list[str], delimiter: str) -> list[list[str]]:
    """No value holds a line break, so a row is a line. An open quote swallows the one added."""
    try:
        rows = list(csv.reader([*lines, ""], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise RowError(str(error)) from None
    if len(rows) <= len(lines):
        raise RowError("a quote is opened and not closed")
    return rows[:-1]
