"""How an order file's lines divide into columns."""

import csv
import re
from dataclasses import dataclass

import numpy as np

from pricetime.cli.files.columns import Cells
from pricetime.cli.files.loops import Array, find_cells
from pricetime.cli.files.rows import RowError, Rows
from pricetime.config.text import quoted

DELIMITERS = ",;\t|"
MAX_CELL_BYTES = 256  # any name fits, and no number takes long to read
IGNORED = "(ignored)"
INDEX = "(index)"  # a first column without a title, where pandas numbers or dates its rows
# A spreadsheet's errors, such as #N/A, stand for a cell of a row that must not vanish.
COMMENT = re.compile(r"^ *#(?!N/A|[A-Z/0]+!|NAME\?).*\n?", re.MULTILINE)

_WIDE_SPACE = re.compile(r"[^\S\t\n ]")
_OPEN_QUOTE = "a quote is opened and not closed"


@dataclass(frozen=True)
class Layout:
    delimiter: str
    names: tuple[str, ...]  # a spreadsheet may leave columns without one
    titles: tuple[str, ...]  # as the header has them

    def split(self, text: str) -> Rows:
        """The trimmed cells of each named column, leaving out comments and empty rows."""
        if "#" in text:
            text = COMMENT.sub("", text)
        data, starts, ends = self._find_plain(text) or self._find_untidy(text)
        lengths = ends - starts
        if self.names[0] == INDEX:
            firsts = np.frombuffer(data, np.uint8)[starts[0]]
            lengths[0, (firsts >= ord("0")) & (firsts <= ord("9"))] = 0
        lengths[[name == IGNORED for name in self.names]] = 0
        if not (used := lengths.any(axis=0)).all():
            starts, ends = starts.compress(used, axis=1), ends.compress(used, axis=1)
        columns = {}
        for place, name in enumerate(self.names):
            cells, unnamed = Cells(data, starts[place], ends[place]), name in ("", INDEX)
            if (longest := lengths[place].max(initial=0)) > MAX_CELL_BYTES:
                raise RowError(
                    f"longer than {MAX_CELL_BYTES} bytes", place + 1 if unnamed else name
                )
            if longest and unnamed:
                stray = quoted(cells.texts()[0])
                raise RowError(f"{stray} is in a column with no name", place + 1)
            columns[name] = cells
        return Rows(columns, starts.shape[1])

    def _find_plain(self, text: str) -> tuple[bytes, Array, Array] | None:
        """Most files have every cell of every line, and no quotes or stray spaces."""
        if not text.endswith("\n") or (not text.isascii() and _WIDE_SPACE.search(text)):
            return None
        data, width = text.encode(errors="replace"), len(self.names)
        starts, ends = np.empty((2, width, len(data) // width + 1), np.int64)
        rows = find_cells(data, ord(self.delimiter), starts, ends)
        return (data, starts[:, :rows], ends[:, :rows]) if rows else None

    def _find_untidy(self, text: str) -> tuple[bytes, Array, Array]:
        data = "\n".join([*self._tidied(text), ""]).encode(errors="replace")
        ends = np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n"))
        starts = np.append(0, ends + 1)[:-1]
        width = len(self.names)
        return data, starts.reshape(-1, width).T.copy(), ends.reshape(-1, width).T.copy()

    def _tidied(self, text: str) -> list[str]:
        lines = text.removesuffix("\x1a").split("\n")  # old Windows programs end a file with ^Z
        rows, cells = split_lines(lines, self.delimiter), []
        for row in rows:
            trimmed = list(map(str.strip, row))
            if any(trimmed):
                cells += self._padded(trimmed, ended=row is not rows[-1])
        return cells

    def _padded(self, row: list[str], ended: bool) -> list[str]:
        if len(row) == len(self.names):
            return row
        counts = f"{len(row)} cells, where the header has {len(self.names)}"
        # Even an empty extra cell may mean that a comma in a number has moved the rest along.
        if len(row) > len(self.names):
            raise RowError(f"{counts}: look for a stray {self.delimiter!r}, perhaps in a number")
        if not ended:
            raise RowError(f"{counts}, and no line end: the file seems to be cut short")
        return row + [""] * (len(self.names) - len(row))


def split_lines(lines: list[str], delimiter: str) -> list[list[str]]:
    """No value holds a line break, so a row is a line. An open quote swallows the one added."""
    padded = re.compile(rf'"[^\S{delimiter}]+(?=[{delimiter}]|$)')
    lines = [padded.sub('"', line) if '"' in line else line for line in lines]
    # Strict, or `"1"0` would pass for 10.
    reader = csv.reader([*lines, ""], delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        rows = list(reader)
    except csv.Error as error:
        if reader.line_num > len(lines):
            raise RowError(_OPEN_QUOTE) from None
        after_quote = "expected after" in str(error)
        raise RowError("a cell goes on after its quotes" if after_quote else str(error)) from None
    if len(rows) <= len(lines):
        raise RowError(_OPEN_QUOTE)
    return rows[:-1]
