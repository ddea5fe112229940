"""Reads an order file as batches of commands, in constant memory."""

import argparse
import logging
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any, Self

from pricetime.cli.errors import CommandError
from pricetime.cli.files.cells import word
from pricetime.cli.files.commands import Converter, Written
from pricetime.cli.files.header import COLUMNS, NAMES, key
from pricetime.cli.files.layout import IGNORED, INDEX
from pricetime.cli.files.lines import Lines, name_of, read_lines
from pricetime.cli.files.names import Accounts, Sender
from pricetime.cli.files.numbers import Numbers
from pricetime.cli.files.rows import RowError
from pricetime.cli.files.titles import HeaderError, find_header
from pricetime.config.text import hint, quoted
from pricetime.engine.records import Records
from pricetime.protocol.decimals import Grid, Instrument

log = logging.getLogger(__name__)

_MEANINGS = {"type": "the kind of order", "is_buy": "the side"}


def add_file_arguments(parser: argparse.ArgumentParser) -> None:
    """Adds `orders`, and the options that `file_options` gathers for an `OrderReader`."""
    parser.add_argument(
        "orders", metavar="ORDERS", help="a CSV file, perhaps compressed, or - for standard input"
    )
    parser.add_argument(
        "--encoding",
        type=_encoding,
        metavar="NAME",
        help="the file's code page, such as cp1251 (default: UTF-8, UTF-16 or Windows-1252)",
    )
    parser.add_argument(
        "--decimal", choices=("point", "comma"), help="the decimal mark, where it is in doubt"
    )
    parser.add_argument(
        "--column",
        action="append",
        default=[],
        type=_column,
        metavar="NAME=TITLE",
        help="read the column with this title as NAME, as in qty=Lots; may be repeated",
    )
    parser.add_argument(
        "--ignore",
        action="append",
        default=[],
        metavar="TITLE",
        help="pass over the column with this title; may be repeated",
    )


def file_options(args: argparse.Namespace) -> dict[str, Any]:
    chosen = [*args.column, *((title, IGNORED) for title in args.ignore)]
    names: dict[str, str] = {}
    for title, name in chosen:
        if names.setdefault(key(title), name) != name:
            raise CommandError(f"two options name the column {quoted(title)}")
    return {"encoding": args.encoding, "decimal": args.decimal, "columns": dict(chosen)}


def _column(text: str) -> tuple[str, str]:
    name, _, title = text.partition("=")
    if not key(title):
        raise argparse.ArgumentTypeError(f"{quoted(text)} is not like qty=Lots")
    if key(name) not in NAMES:
        raise argparse.ArgumentTypeError(f"{quoted(name)} is not a column: {hint(name, COLUMNS)}")
    return title, NAMES[key(name)]


def _encoding(name: str) -> str:
    try:
        b"a".decode(name, "replace")
    except (LookupError, ValueError):
        raise argparse.ArgumentTypeError(f"{name!r} is not a known encoding") from None
    return name


class OrderReader:
    """Opens the file and reads its header; iterating then gives `COMMAND` arrays.

    A bad row raises CommandError, but only after every row above it has been given. Write one
    array's reports before taking the next.
    """

    def __init__(
        self,
        path: str,
        instruments: Sequence[Instrument],
        *,
        accounts: Iterable[str] = (),
        units: Mapping[str, Grid] = {},
        sender: str | None = None,
        encoding: str | None = None,
        decimal: str | None = None,
        columns: Mapping[str, str] = {},
        keeps_time: bool = False,
        list_symbol: Callable[[str], None] | None = None,
    ) -> None:
        """`accounts`, and the assets with their `units`, take the numbers from 1.

        `instruments` may be filled in until iteration starts. With a `sender`, every row must be
        that account's. `columns` gives titles their names.
        `keeps_time` says that the instruments go by the clock. `Converter` explains `list_symbol`.
        """
        self._instruments = instruments
        self._units = units
        self._list_symbol = list_symbol
        self._owners = Accounts(accounts) if sender is None else Sender([sender])
        self.accounts: Sequence[str] = self._owners.names  # by number; it grows with the file
        self.written = Written()
        self._name = name_of(path)
        self._lines = read_lines(path, encoding)
        try:
            self._layout, self._below_header = find_header(self._lines, columns)
        except HeaderError as failure:
            self._lines.close()
            raise self._explained(failure.error, failure.line) from None
        self._numbers = Numbers(self._layout.delimiter, decimal, own_grid=bool(list_symbol))
        # Timestamps come in every form and unit, so they are read only where they can matter.
        self._stamped = sender is None and (keeps_time or "expire" in self._layout.names)
        if reading := self._reading():
            log.warning("%s: %s", self._name, "; ".join(reading))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._lines.close()

    def __iter__(self) -> Iterator[Records]:
        converter = Converter(
            self._instruments,
            self._owners,
            self._units,
            self._numbers,
            self.written,
            stamped=self._stamped,
            list_symbol=self._list_symbol,
        )
        for lines in chain(self._below_header, self._lines):
            yield from self._batches(converter, lines)

    def _reading(self) -> list[str]:
        """How the columns are read, where a header in our own words would not say."""
        names, said = self._layout.names, []
        for name, title in zip(names, self._layout.titles, strict=True):
            if name == INDEX and self._below_header[0].text[:1].isdigit():
                said.append("the unnamed first column is passed over")
            elif name == "time" and (word(title) != name or "action" not in names):
                use = "moves the clock" if self._stamped else "is passed over"
                said.append(f"{quoted(title)} {use}, and rows are taken in the file's order")
            elif name == IGNORED:
                said.append(f"{quoted(title)} is passed over")
            elif title and (word(title) != name or name in _MEANINGS):
                said.append(f"{quoted(title)} is {_MEANINGS.get(name, name)}")
        if "action" not in names:
            said.append(
                "every row is an add" + " unless its type says otherwise" * ("type" in names)
            )
        if "id" not in names and "qty" in names:
            said.append("ids are row numbers")
        return said

    def _batches(self, converter: Converter, lines: Lines) -> Iterator[Records]:
        """Whole columns are converted at once, so a bad row is found by halving."""
        try:
            rows = self._layout.split(lines.text)
            if rows.count:
                yield converter.convert(rows)
                self.written.ids.forget_ended()
        except RowError as error:
            count = lines.text.removesuffix("\n").count("\n") + 1
            if count == 1:
                raise self._explained(error, lines.first) from None
            for half in lines.split(count // 2):
                yield from self._batches(converter, half)

    def _explained(self, error: RowError, line: int | None) -> CommandError:
        place = f", line {line}" * bool(line) + f", column {error.column}" * bool(error.column)
        if isinstance(error.column, str) and error.column in self._layout.names:
            title = self._layout.titles[self._layout.names.index(error.column)]
            place += f" ({quoted(title)})" * (word(title) != error.column)
        return CommandError(f"{self._name}{place}: {error}")
