"""A ring of fixed-size records, for one producer and one consumer."""

from __future__ import annotations

from typing import Any

import cython
import numpy as np
from numpy.typing import DTypeLike

from pricetime.engine.records import Records

if not cython.compiled:
    from pricetime.engine.memory import Memory
    from pricetime.engine.native import Pool, acquire, release


class Ring:
    """Cursors count records for ever. They lie 128 bytes apart, so they share no cache line."""

    def __init__(self, size: int, dtype: DTypeLike) -> None:
        if size < 1 or size & (size - 1):
            raise ValueError(f"a ring's size must be a power of two, not {size}")
        self.size = size
        self.memory = Memory()
        self.rows: Any = self.memory.reserve("rows", dtype, size)
        self.cursors: Pool[int] = cython.cast(
            "int64_t*", self.memory.reserve("cursors", np.int64, 48)
        )
        self.array: Records = self.memory.arrays["rows"]

    def written(self) -> int:
        return acquire(self.cursors + 16)

    def consumed(self) -> int:
        return acquire(self.cursors + 32)

    def room(self) -> int:
        return self.size - (self.written() - self.consumed())

    def publish(self, written: int) -> None:
        release(self.cursors + 16, written)

    def consume(self, consumed: int) -> None:
        release(self.cursors + 32, consumed)

    def place(self, cursor: int) -> int:
        return cursor & (self.size - 1)

    def stretch(self, start: int, end: int) -> int:
        """How many of the records between two cursors lie before the wrap."""
        return min(end - start, self.size - self.place(start))
