"""Order flow repeats its words, prices and sizes, so each is converted only once."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from operator import getitem
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from pricetime.protocol.decimals import Grid

K = TypeVar("K")
V = TypeVar("V")

MAX_REMEMBERED = 1 << 15  # a few megabytes, and more prices than lie near any touch


class Memo(dict[K, V]):
    """A function's results. A hit costs half of what it does in `functools.lru_cache`."""

    __slots__ = ("_function", "_limit")

    def __init__(self, function: Callable[[K], V], limit: int = MAX_REMEMBERED) -> None:
        self._function, self._limit = function, limit

    def __missing__(self, key: K) -> V:
        if len(self) >= self._limit:
            self.clear()
        value = self[key] = self._function(key)
        return value

    def each(self, keys: Sequence[K]) -> Iterator[V]:
        return map(self.__getitem__, keys)


class GridMemo(Generic[K, V]):
    """The same for a function of each row's grid. Equal grids share their results."""

    def __init__(self, function: Callable[[Any, K], V], grids: Sequence[Grid | None]) -> None:
        distinct = {grid and str(grid.step): grid for grid in grids}
        limit = 2 * MAX_REMEMBERED // len(distinct)
        memos = {step: Memo(partial(function, grid), limit) for step, grid in distinct.items()}
        self._memos = np.fromiter((memos[grid and str(grid.step)] for grid in grids), object)

    def each(self, grids: NDArray[Any], keys: Sequence[K]) -> Iterator[V]:
        """`grids` holds each row's place in the list of grids."""
        return map(getitem, self._memos[grids].tolist(), keys)
