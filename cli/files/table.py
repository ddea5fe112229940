"""Writes rows as they come: CSV in a pipe, an aligned table on a terminal."""

from collections.abc import Collection, Sequence
from typing import TextIO

from pricetime.cli import output

# Besides what is unprintable: each could end a cell, in one spreadsheet or another.
_SEPARATORS = {ord(character): f"\\x{ord(character):02x}" for character in ',;"|'}


def safe_text(text: str) -> str:
    """A user's text as one cell that is neither a formula nor a terminal's escape sequence."""
    if not text.isprintable():
        text = "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)
    shown = text.translate(_SEPARATORS)
    return "'" + shown if shown.lstrip().startswith(("=", "+", "-", "@")) else shown


class TableWriter:
    """Cells are written as they are, so users' text goes through `safe_text` first."""

    def __init__(self, stream: TextIO, names: Sequence[str], numeric: Collection[str] = ()) -> None:
        """On a terminal the `numeric` columns are aligned to the right."""
        self._stream = stream
        self._names = names
        self._aligns = [">" if name in numeric else "<" for name in names]
        self._widths = [0] * len(names)
        self._on_terminal = stream.isatty()
        if not self._on_terminal:
            output.write(self._stream, ",".join(names) + "\n")

    def write(self, columns: Sequence[Sequence[str]]) -> None:
        """Takes one list of cells for each column."""
        self.write_csv("".join(",".join(row) + "\n" for row in zip(*columns, strict=True)))

    def finish(self) -> None:
        """A terminal that has had no row gets the header, which shows that there are none."""
        if self._on_terminal and not any(self._widths):
            output.write(self._stream, self._aligned([]))

    def write_csv(self, lines: str) -> None:
        """Takes whole lines without quotes, and flushes."""
        if not self._on_terminal:
            output.write(self._stream, lines)
        elif lines:
            from tqdm import tqdm

            table = self._aligned([line.split(",") for line in lines.splitlines()])
            with tqdm.external_write_mode(self._stream):  # a progress bar steps aside
                output.write(self._stream, table)

    def _aligned(self, rows: list[list[str]]) -> str:
        """Later rows are not known yet, so the header comes again whenever a column widens."""
        columns = zip(self._widths, self._names, *rows, strict=True)
        widths = [max(width, *map(len, cells)) for width, *cells in columns]
        if widths != self._widths:
            self._widths = widths
            rows.insert(0, list(self._names))
        form = "  ".join(f"{{:{a}{width}}}" for a, width in zip(self._aligns, widths, strict=True))
        return "".join(form.format(*row).rstrip() + "\n" for row in rows)
