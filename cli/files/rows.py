"""A run of an order file's rows: the cells of each column, and the values read from them."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from pricetime.cli.files.columns import Cells
from pricetime.cli.files.loops import Array
from pricetime.cli.files.numbers import MARKET
from pricetime.config.text import DAMAGE, DAMAGED, quoted
from pricetime.engine.codes import Action


class RowError(Exception):
    """Some row of a run is bad. The message is exact only once the run is a single row."""

    def __init__(self, cause: str, column: str | int | None = None) -> None:
        super().__init__(cause)
        self.column = column


class Rows:
    def __init__(self, columns: dict[str, Cells], count: int) -> None:
        self.columns = columns
        self.count = count
        self.values: dict[str, Array] = {}
        self._filled = {name: cells.ends > cells.starts for name, cells in columns.items()}
        self._none = np.zeros(self.count, bool)
        self._doing: dict[frozenset[int], Array] = {frozenset(): self._none}
        self._absent = Cells(b"", *np.zeros((2, self.count), np.int64))

    @property
    def action(self) -> str:
        """The first row's, for messages."""
        return Action(self.values["action"][0]).name.lower()

    def cells(self, name: str) -> Cells:
        return self.columns.get(name, self._absent)

    def filled(self, name: str) -> Array:
        return self._filled.get(name, self._none)

    def read(
        self,
        name: str,
        reader: Callable[[str], int],
        where: Array | None = None,
        dtype: type = np.int64,
    ) -> Array:
        """Calls `reader` once for each different text, in the chosen rows."""
        cells = self.cells(name) if where is None else self.cells(name).only(where)
        texts, places = cells.distinct() if name in self.columns else ([""], cells.starts)
        try:
            values: Array = np.array([reader(text) for text in texts], dtype)[places]
        except ValueError as error:
            cause = DAMAGE if DAMAGED in texts[0] else error
            raise RowError(f"{quoted(texts[0])} {cause}", name) from None
        return values

    def give(self, name: str, values: Array, filled: Array) -> None:
        """Values that other cells have said."""
        self.values[name], self._filled[name] = values, filled

    def empty(self, name: str, where: Array) -> None:
        cells = self.columns[name]
        self.columns[name] = replace(cells, ends=np.where(where, cells.starts, cells.ends))
        self._filled[name] = self._filled[name] & ~where

    def at_market(self) -> Array:
        return self.filled("price") & (self.value("price") == MARKET)

    def value(self, name: str, where: Array | bool = True) -> Array | int:
        """Zero where the cell is empty, and outside `where`."""
        if name not in self.values:
            return 0
        values: Array = self.values[name] * (where & self.filled(name))
        return values

    def doing(self, *actions: Action) -> Array:
        """Only once every row has its action. The answer is shared, so leave it as it is."""
        chosen = self._actions.intersection(actions)
        if chosen not in self._doing:
            table = np.zeros(256, bool)
            table[list(chosen)] = True
            self._doing[chosen] = table.take(self.values["action"])
        return self._doing[chosen]

    @cached_property
    def _actions(self) -> frozenset[int]:
        return frozenset(np.flatnonzero(np.bincount(self.values["action"])).tolist())

    def require(self, name: str, *actions: Action, advice: str = "") -> None:
        if (self.doing(*actions) & ~self.filled(name)).any():
            raise RowError(f"{self.action} needs one{advice}", name)
