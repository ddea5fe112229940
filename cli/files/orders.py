"""Reads an order file as batches of commands, in constant memory."""

import argparse
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import Self

from pricetime.cli.errors import CommandError
from pricetime.cli.files.commands import MAX_UNKNOWN_SYMBOLS, Converter, UnknownSymbols
from pricetime.cli.files.layout import Layout, read_header
from pricetime.cli.files.lines import Lines, name_of, read_lines
from pricetime.cli.files.names import Accounts, Sender
from pricetime.cli.files.numbers import Numbers
from pricetime.cli.files.rows import RowError
from pricetime.engine.records import Records
from pricetime.protocol.decimals import Instrument

MAX_TITLE_LINES = 100  # so that the wrong file is refused without being read to its end


def add_file_arguments(parser: argparse.ArgumentParser) -> None:
    """Adds `orders`, `encoding` and `decimal`, which are for an `OrderReader`."""
    parser.add_argument("orders", metavar="ORDERS", help="a CSV file, or - for standard input")
    parser.add_argument(
        "--encoding",
        type=_encoding,
        metavar="NAME",
        help="the file's code page, such as cp1251 (default: UTF-8, UTF-16 or Windows-1252)",
    )
    parser.add_argument(
        "--decimal", choices=("point", "comma"), help="the decimal mark, where it is in doubt"
    )


def _encoding(name: str) -> str:
    try:
        b"a".decode(name, "replace")
    except (LookupError, ValueError):
        raise argparse.ArgumentTypeError(f"{name!r} is not a known encoding") from None
    return name


class OrderReader:
    """Opens the file and reads its header; iterating then gives `COMMAND` arrays.

    A bad row raises CommandError, but only after every row above it has been given.
    """

    def __init__(
        self,
        path: str,
        instruments: Sequence[Instrument],
        *,
        accounts: Iterable[str] = (),
        sender: str | None = None,
        encoding: str | None = None,
        decimal: str | None = None,
    ) -> None:
        """`accounts` take the numbers from 1. With a `sender`, every row must be that account's.

        `instruments` may be filled in until iteration starts.
        """
        self._instruments = instruments
        self._owners = Accounts(accounts) if sender is None else Sender([sender])
        self.accounts: Sequence[str] = self._owners.names  # by number; it grows with the file
        self.unknown_symbols: UnknownSymbols = deque(maxlen=MAX_UNKNOWN_SYMBOLS)
        self._name = name_of(path)
        self._lines = read_lines(path, encoding)
        try:
            self._layout, self._below_header = self._find_header()
        except BaseException:
            self._lines.close()
            raise
        self._numbers = Numbers(self._layout.delimiter, decimal)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._lines.close()

    def __iter__(self) -> Iterator[Records]:
        converter = Converter(self._instruments, self._owners, self._numbers)
        for lines in chain([self._below_header], self._lines):
            yield from self._batches(converter, lines)

    def _find_header(self) -> tuple[Layout, Lines]:
        for rest in self._lines:
            while rest.text and rest.first <= MAX_TITLE_LINES + 1:
                line, rest = rest.split(1)
                try:
                    if layout := read_header(line.text.removesuffix("\n")):
                        return layout, rest
                except RowError as error:
                    raise self._explained(error, line.first) from None
            if rest.text:
                break
        raise CommandError(
            f"{self._name}: no header with an action column. "
            "An order file is CSV text that starts like action,id,side,price,qty"
        )

    def _batches(self, converter: Converter, lines: Lines) -> Iterator[Records]:
        """Whole columns are converted at once, so a bad row is found by halving."""
        try:
            rows = self._layout.split(lines.text)
            if rows.count:
                yield converter.convert(rows, self.unknown_symbols)
        except RowError as error:
            count = lines.text.removesuffix("\n").count("\n") + 1
            if count == 1:
                raise self._explained(error, lines.first) from None
            for half in lines.split(count // 2):
                yield from self._batches(converter, half)

    def _explained(self, error: RowError, line: int) -> CommandError:
        column = f", column {error.column}" if error.column else ""
        return CommandError(f"{self._name}, line {line}{column}: {error}")
