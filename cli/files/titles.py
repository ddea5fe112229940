"""Finds the header among the titles and comments at the top of a file."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass

from pricetime.cli.files.cells import word
from pricetime.cli.files.header import COLUMNS, Header
from pricetime.cli.files.layout import COMMENT, DELIMITERS, Layout, split_lines
from pricetime.cli.files.lines import Lines
from pricetime.cli.files.rows import RowError, Rows
from pricetime.cli.files.words import NEEDED_BY, ON_ORDER, read_words

MAX_TITLE_LINES = 100  # so that the wrong file is refused without being read to its end

# No title has a cell that says just one of these. `auction`, `time` and the like, it may.
_NEVER_TITLES = {
    "add", "cancel", "modify", "reduce", "cancel_all", "halt", "resume", "cancel_account",
    "disable", "enable",
}  # fmt: skip
_NUMBER = re.compile(r"[-+]?[\d.,]*\d(?:e[-+]?\d+)?|market", re.IGNORECASE)
_TIME = re.compile(r"\d+|\d{4}-.*")
_NO_HEADER = "a command, but no header stands above it"


class HeaderError(Exception):
    def __init__(self, error: RowError, line: int | None) -> None:
        super().__init__(error)
        self.error, self.line = error, line


@dataclass(frozen=True)
class Line:
    number: int
    text: str
    header: Header  # its cells, divided as suits a header best
    below: Lines  # as much as came with it

    @property
    def is_comment(self) -> bool:
        return bool(COMMENT.match(self.text))

    @property
    def words(self) -> set[str]:
        return set() if self.is_comment else set(map(word, self.header.titles)) - {""}

    @property
    def is_command(self) -> bool:
        return len(self.header.titles) > 1 and not _NEVER_TITLES.isdisjoint(self.words)

    @property
    def has_numbers(self) -> bool:
        return any(map(_NUMBER.fullmatch, self.words))

    def layout(self) -> Layout:
        try:
            return self.header.layout()
        except RowError as error:
            raise HeaderError(error, self.number) from None


def find_header(runs: Iterator[Lines], chosen: Mapping[str, str]) -> tuple[Layout, list[Lines]]:
    """The layout, and the lines below the header that had to be read to be sure of it."""
    lines: list[Line] = []
    taken: list[Lines] = []
    for rest in runs:
        taken.append(rest)
        while rest.text and rest.first <= MAX_TITLE_LINES + 1 and not _is_settled(lines):
            first, rest = rest.split(1)
            lines.append(_line(first, rest, chosen))
        if rest.text or _is_settled(lines) or _first_row(lines):
            break
    header = _choose(lines)
    layout = header.layout()
    for line in lines[: header.number - 1]:
        if _reads_as_a_row(layout, line.text):
            raise HeaderError(RowError(_NO_HEADER), line.number)
    return layout, [header.below, *(run for run in taken if run.first > header.number)]


def _line(line: Lines, below: Lines, chosen: Mapping[str, str]) -> Line:
    text = line.text.removesuffix("\n")
    bare = text.lstrip(" ").removeprefix("#")  # some programs write their header as a comment
    headers = [Header(DELIMITERS[0], [text.strip()])]
    for delimiter in DELIMITERS:
        with suppress(RowError):
            titles = [cell.strip() for cell in split_lines([bare], delimiter)[0]]
            headers.append(Header(delimiter, titles, chosen))

    def merit(header: Header) -> tuple[bool, int, int]:
        is_command = len(header.titles) > 1 and _NEVER_TITLES.intersection(map(word, header.titles))
        return bool(is_command), header.known, len(header.titles)

    return Line(line.first, text, max(headers[1:] or headers, key=merit), below)


def _is_settled(lines: list[Line]) -> bool:
    return bool(lines) and (_is_ours(lines) or lines[-1].is_command)


def _is_ours(lines: list[Line]) -> bool:
    """Whether the last is a header with `action`. All above such a one is a title, tables too."""
    words = lines[-1].words
    return "action" in words and (words <= set(COLUMNS) or not _first_row(lines))


def _first_row(lines: list[Line]) -> Line | None:
    """The first with numbers that stands below a line which would do as a header."""
    below_one = False
    for line in lines:
        if below_one and line.has_numbers:
            return line
        with suppress(RowError):
            below_one = below_one or bool(line.header.layout())
    return None


def _choose(lines: list[Line]) -> Line:
    """The line that looks most like a header, whether or not it can be used."""
    if lines and _is_ours(lines):
        return lines[-1]
    row = _first_row(lines) or next(filter(lambda line: line.is_command, lines), None)
    likely = [line for line in lines[: row.number - 1 if row else None] if _may_head(line, lines)]
    if likely:
        return max(likely, key=_likeness)
    if row:
        raise HeaderError(RowError(_NO_HEADER), row.number)
    cause = "no header. An order file is CSV text that starts like action,id,side,price,qty"
    raise HeaderError(RowError(cause), None)


def _may_head(line: Line, lines: list[Line]) -> bool:
    """It has two titles that are known, or three of any kind with as many cells right below."""
    if line.header.known > 1:
        return True
    below = next((each for each in lines[line.number :] if each.words), None)
    return (
        len(line.words) > 2
        and not line.has_numbers
        and all(map(str.isprintable, line.words))
        and below is not None
        and len(below.header.titles) == len(line.header.titles)
    )


def _likeness(line: Line) -> tuple[bool, int, int]:
    return line.header.known > 1 and not line.is_comment, line.header.known, line.number


def _reads_as_a_row(layout: Layout, text: str) -> bool:
    """`auction,,,,` does, and would be lost as a title. `Time,9:30` and `Close,99.5` do not."""
    try:
        rows = layout.split(text + "\n")
        if not rows.count:
            return False
        read_words(rows)
        for name, actions in NEEDED_BY.items():
            rows.require(name, *actions)
    except RowError:
        return False
    if text.count(layout.delimiter) < len(layout.names) - 1 and _has_spare_cells(rows):
        return False
    forms = {"price": _NUMBER, "qty": _NUMBER}
    if not rows.doing(*ON_ORDER)[0]:
        forms |= {"id": _NUMBER, "time": _TIME}
    texts = {name: rows.cells(name).texts()[0] for name in forms}
    return all(forms[name].fullmatch(text) for name, text in texts.items() if text)


def _has_spare_cells(rows: Rows) -> bool:
    return any(
        rows.filled(name)[0] and not rows.doing(*ON_ORDER, *NEEDED_BY.get(name, ()))[0]
        for name in ("id", "price", "qty", "stop", "display", "expire")
    )
