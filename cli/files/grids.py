"""`Grid` for a whole column, in which each row may be of another instrument."""

from collections.abc import Iterator, Sequence

import numpy as np

from pricetime.cli.files.columns import Digits, Page, Words
from pricetime.cli.files.loops import Array
from pricetime.protocol.decimals import Grid

_MAX_DIGITS = 18  # the most that always fit in an int64; longer numbers are left to Python
_POWERS = 10 ** np.arange(_MAX_DIGITS + 1)


class Grids:
    """Each instrument's tick, or each one's lot, by its number. Number 0 has none."""

    def __init__(self, grids: Sequence[Grid]) -> None:
        self._grids = [None, *grids]
        firsts: dict[str, int] = {}
        steps = (str(grid and grid.step) for grid in self._grids)
        self._first_equal = np.array([firsts.setdefault(s, n) for n, s in enumerate(steps)])
        fits = [grid.places <= _MAX_DIGITS and grid.units < _POWERS[-1] for grid in grids]
        sizes = [(g.units, g.places) if fit else (1, 0) for g, fit in zip(grids, fits, strict=True)]
        self._fits = np.array([False, *fits])
        self._units, self._places = np.array([(1, 0), *sizes]).T.copy()
        self._most_steps = _POWERS[-1] // self._units * self._fits

    def among(self, numbers: Array, where: Array) -> Iterator[tuple[Grid | None, Array]]:
        """Each different grid of the chosen rows, with its rows."""
        if where.any():
            numbers = self._first_equal[numbers]
            for number in set(numbers[where].tolist()):
                yield self._grids[number], where & (numbers == number)

    def count(self, digits: Digits, numbers: Array) -> tuple[Array, Array]:
        """The steps in each cell, and which cells are plainly on their grid so that this holds."""
        shift = self._places[numbers] - digits.places
        exact = digits.plain & self._fits[numbers] & (shift >= 0)
        exact &= digits.count + shift <= _MAX_DIGITS
        scaled = digits.value.view(np.int64) * _POWERS[shift * exact]
        steps, rest = np.divmod(scaled, self._units[numbers])
        return steps, exact & (rest == 0)

    def print(self, page: Page, steps: Array, numbers: Array) -> None:
        """Adds what `Grid.text` gives, or an empty cell for number 0."""
        shown, most = numbers != 0, self._most_steps[numbers]
        if (shown & ((steps >= most) | (steps <= -most))).any():
            rows = zip((self._grids[number] for number in numbers), steps.tolist(), strict=True)
            texts = Words(grid.text(count) if grid else "" for grid, count in rows)
            page.add_words(texts, np.arange(len(steps)))
        else:
            page.add_numbers(steps * self._units[numbers], shown, self._places[numbers])
