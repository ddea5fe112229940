"""Reads one cell of an order file. A ValueError says what is wrong, following the cell's text."""

import re
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime, timedelta

from pricetime.config.text import hint
from pricetime.protocol.decimals import Grid

# A grid holds every count above these, even one that is far too large.
EMPTY, MARKET = -(2**63), -(2**63) + 1
_MAX_STEPS = 2**62
MAX_ID = 2**64 - 1

# Narrower than int() and Decimal(), which also take underscores and other scripts' digits.
_NUMBER = re.compile(r"([+-]?)(?=[.,]?\d)(\d*)([.,]?)(\d*)(?:[eE]([+-]?\d{1,3}))?", re.ASCII)
_GROUPED = re.compile(r"[+-]?\d{1,3}([., '\u2019\xa0\u202f]\d{2,3})+([.,]\d*)?", re.ASCII)
_ONE_GROUP = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_FRACTION = re.compile(r"(?<=\d\d:\d\d:\d\d)[.,](\d{1,9})(?!\d)", re.ASCII)
_MAX_LENGTH = 100  # of a number: five times any that a venue takes
_MARKS = {".": "point", ",": "comma"}
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def word(cell: str) -> str:
    return "_".join(cell.lower().replace("-", " ").split())


def read_code(codes: Mapping[str, int], cell: str) -> int:
    if (name := word(cell)) in codes and (name or not cell.strip()):
        return codes[name]
    if not cell.strip():
        return EMPTY
    raise ValueError(f"is not known: {hint(name, codes)}")


def read_time(cell: str) -> int:
    """Nanoseconds since 1970."""
    if not (text := cell.strip()):
        return EMPTY
    time_ns = int(text) if text.isascii() and text.isdigit() else _read_iso_time(text)
    if not 0 <= time_ns < 2**63:
        raise ValueError("is not between 1970 and 2262")
    return time_ns


def _read_iso_time(text: str) -> int:
    # A datetime would drop whatever is finer than a microsecond.
    fraction = _FRACTION.search(text)
    seconds = _FRACTION.sub("", text).upper()
    try:
        moment = datetime.fromisoformat(seconds)
    except ValueError:
        moment = None
    if moment is None or "." in seconds or "," in seconds:
        raise ValueError("is neither a time like 2030-01-31T16:30:00Z nor whole nanoseconds")
    if moment.tzinfo is None:
        raise ValueError("has no time zone: end it with Z or an offset such as +01:00")
    whole = (moment - _EPOCH) // timedelta(seconds=1)
    return whole * 10**9 + (int(fraction[1].ljust(9, "0")) if fraction else 0)


class Numbers:
    """Reads one file's numbers. A point or a comma is a decimal mark, or else it is refused."""

    def __init__(self, delimiter: str, decimal: str | None) -> None:
        stated = {name: mark for mark, name in _MARKS.items()}.get(decimal or "")
        self._mark = stated or ("." if delimiter == "," else None)
        self._marks_seen: set[str] = set()

    def study(self, cells: Iterable[str]) -> None:
        """Notes the marks of numbers like 0,125 and 2,5, in which they cannot group thousands."""
        if self._mark is None:
            for text in map(str.strip, set(cells)):
                if (match := _NUMBER.fullmatch(text)) and not _ONE_GROUP.fullmatch(text):
                    self._marks_seen.update(match[3])

    def read_id(self, cell: str) -> int:
        digits, places = self._read(cell.strip(), 0)
        number, rest = divmod(digits, 10**places)
        if rest or not 0 <= number <= MAX_ID:
            raise ValueError(f"is not a whole number from 0 to {MAX_ID}")
        if places and number >= 2**53:
            raise ValueError("has been through a float, which loses digits: keep ids as text")
        return int(number)

    def read_price(self, grid: Grid | None, cell: str) -> int:
        return MARKET if cell.strip().lower() == "market" else self.read_steps(grid, cell)

    def read_steps(self, grid: Grid | None, cell: str) -> int:
        """With no grid the row cannot use the number, which need only be readable."""
        if not (text := cell.strip()):
            return EMPTY
        digits, places = self._read(text, grid.places if grid else 3)
        if grid is None:
            return 1
        steps, rest = divmod(digits * 10**grid.places, grid.units * 10**places)
        if rest:
            raise ValueError(f"is not a multiple of the {grid.name} {grid.step:f}")
        return int(max(-_MAX_STEPS, min(steps, _MAX_STEPS)))

    def _read(self, text: str, grid_places: int) -> tuple[int, int]:
        """The digits, and how many of them are decimals."""
        if len(text) > _MAX_LENGTH:
            raise ValueError("is too long for a number")
        if not (match := _NUMBER.fullmatch(text)):
            if _GROUPED.fullmatch(text):
                raise ValueError("has thousands separators: write the number without them")
            raise ValueError("is not a number")
        sign, whole, mark, part, power = match.groups()
        if power and int(power) >= 0:
            raise ValueError("may have been rounded by a spreadsheet: write out every digit")
        if mark and mark != self._mark:
            self._check_mark(text, mark, grid_places)
        return int(sign + whole + part), len(part) - int(power or 0)

    def _check_mark(self, text: str, mark: str, grid_places: int) -> None:
        option = f"if that is the decimal mark, pass --decimal {_MARKS[mark]}"
        if _ONE_GROUP.fullmatch(text):
            if self._mark or grid_places < 3 or self._marks_seen != {mark}:
                readings = (
                    f"{text.replace(mark, '')} or {text.replace(mark, '.').rstrip('0').rstrip('.')}"
                )
                raise ValueError(
                    f"could mean {readings}: leave out a thousands separator; {option}"
                )
        elif self._mark:
            raise ValueError(f"has a {_MARKS[mark]}: {option}")
