"""Reads ids, prices and quantities exactly, or refuses: a number is never guessed at."""

import re

from pricetime.cli.files.columns import Digits
from pricetime.cli.files.loops import Array
from pricetime.protocol.decimals import Grid

MARKET = -(2**63)  # a price that no number is read as
MAX_ID = 2**64 - 1
_MAX_STEPS = 2**62  # beyond what a book takes, so a larger number is held here to be rejected

# Narrower than int() and Decimal(), which also take underscores and other scripts' digits.
_NUMBER = re.compile(r"([+-]?)(?=[.,]?\d)(\d*)([.,]?)(\d*)(?:[eE]([+-]?\d{1,3}))?", re.ASCII)
_GROUPED = re.compile(r"[+-]?\d{1,3}([., '\u2019\xa0\u202f]\d{2,3})+([.,]\d*)?", re.ASCII)
_ONE_GROUP = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_HEX_OR_LONG = re.compile(r"\d+([eE]\d+)?", re.ASCII)
_MARK_NAMES = {".": "point", ",": "comma"}


class Numbers:
    """One file's numbers. A ValueError says what is wrong, in words that follow the cell's text."""

    def __init__(self, delimiter: str, decimal: str | None, *, own_grid: bool = False) -> None:
        """With `own_grid`, the user can set the tick and the lot, and is told so."""
        self._own_grid = own_grid
        stated = {name: mark for mark, name in _MARK_NAMES.items()}.get(decimal or "")
        self._mark = stated or ("." if delimiter == "," else None)
        self.marks_seen: set[str] = set()

    def beyond_doubt(self, digits: Digits) -> Array:
        """Which cells have no mark, or one that can only be a decimal mark."""
        if self._mark:
            sure: Array = (digits.mark == 0) | (digits.mark == ord(self._mark))
        else:
            sure = (digits.places != 3) | (digits.count > 6) | (digits.value < 1000)
        return sure

    def new_marks(self, proven: Array) -> set[str]:
        """Those among the marks of cells beyond doubt that the file has not shown before."""
        unseen = () if self._mark else _MARK_NAMES.keys() - self.marks_seen
        return {mark for mark in unseen if ord(mark) in proven}

    def is_number(self, text: str) -> bool:
        """Of an id, even one that a spreadsheet has spoilt. `12e4` and 30 digits are text."""
        if _HEX_OR_LONG.fullmatch(text):
            return text.isdigit() and int(text) <= MAX_ID
        return bool(_NUMBER.fullmatch(text) or _GROUPED.fullmatch(text))

    def read_id(self, text: str) -> int:
        digits, places = self._read(text, None)
        number, rest = divmod(digits, 10**places)
        if rest or not 0 <= number <= MAX_ID:
            raise ValueError(f"is not a whole number from 0 to {MAX_ID}")
        if places and number >= 2**53:
            raise ValueError("has been through a float, which loses digits: keep ids as text")
        return int(number)

    def read_price(self, grid: Grid | None, text: str) -> int:
        return MARKET if text.lower() in ("market", "mkt") else self.read_steps(grid, text)

    def read_steps(self, grid: Grid | None, text: str, most: int = _MAX_STEPS) -> int:
        """With no grid the row cannot use the number, which need only look like one."""
        if grid is None and _NUMBER.fullmatch(text):
            return 1
        digits, places = self._read(text, grid)
        assert grid is not None
        steps, rest = divmod(digits * 10**grid.places, grid.units * 10**places)
        if rest:
            advice = f": set another with --{grid.name}" if self._own_grid else ""
            raise ValueError(f"is not a multiple of the {grid.name} {grid.step:f}{advice}")
        return int(max(-most, min(steps, most)))

    def _read(self, text: str, grid: Grid | None) -> tuple[int, int]:
        """The digits, and how many of them are decimals."""
        if not (match := _NUMBER.fullmatch(text)):
            if _GROUPED.fullmatch(text):
                raise ValueError("has thousands separators: write the number without them")
            raise ValueError("is not a number")
        sign, whole, mark, part, power = match.groups()
        places = len(part) - int(power or 0)
        # Small numbers are commonly written so in full. A large one must reach the grid's step.
        if power and int(power) >= 0 and (grid is None or places < grid.places):
            raise ValueError("may have been rounded by a spreadsheet: write out every digit")
        if mark and mark != self._mark:
            self._check_mark(text, mark, grid)
        return int(sign + whole + part), places

    def _check_mark(self, text: str, mark: str, grid: Grid | None) -> None:
        option = f"pass --decimal {_MARK_NAMES[mark]} if it is the decimal mark"
        if not _ONE_GROUP.fullmatch(text):
            if self._mark:
                raise ValueError(f"has a {_MARK_NAMES[mark]}: {option}")
        # Three decimals are believed only where the grid has them and other numbers share the mark.
        elif not (grid and grid.places >= 3 and self.marks_seen == {mark}):
            large, small = text.replace(mark, ""), text.replace(mark, ".").rstrip("0").rstrip(".")
            raise ValueError(
                f"could mean {large} or {small}: remove the {_MARK_NAMES[mark]}, or {option}"
            )
