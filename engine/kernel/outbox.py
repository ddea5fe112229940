"""Where the engine writes its reports."""

from __future__ import annotations

import cython
import numpy as np

from pricetime.engine.records import REPORT, Records

if not cython.compiled:
    from pricetime.engine.native import Pool, address_of, memcpy, references
    from pricetime.engine.records import Report

KEPT_REPORTS = 1 << 16  # 4 MB at most stay between calls
FEW_REPORTS = 1 << 10  # the allocator has such an array at hand, and books may be many
_NO_REPORTS = np.empty(0, REPORT)


class Outbox:
    """Room for `size` rows, of which `count` are written."""

    rows: Pool[Report]
    count: int
    size: int

    def make_room(self) -> None:
        """Called when every row is written. It must leave `count` below `size`."""
        self.count = 0


class Collector(Outbox):
    """Gathers the reports of one call in an array that grows to fit them."""

    def __init__(self) -> None:
        self.array: Records = _NO_REPORTS
        self.unshared = object()  # shows how many references an attribute has by itself

    def start(self, size: int) -> int:
        # The last array again, if nothing else refers to it: fresh memory would cost page faults.
        shared = references(self.array) > references(self.unshared)
        if shared or not size <= len(self.array) <= 4 * size:
            self.array = np.empty(size, REPORT)
        self.rows = cython.cast("Report*", address_of(self.array))
        self.count = 0
        self.size = len(self.array)
        self.overflowed = False
        return 0

    def finish(self) -> Records:
        if self.overflowed:
            raise MemoryError("the commands were applied, but their reports did not fit in memory")
        reports = self.array[: self.count]
        if not FEW_REPORTS <= self.size <= KEPT_REPORTS:
            self.array = _NO_REPORTS
        return reports

    def make_room(self) -> None:
        with cython.gil:
            self._grow()

    def _grow(self) -> None:
        try:
            larger = np.empty(2 * self.size, REPORT)
        except MemoryError:
            # A command cannot stop half way, so it runs on and `finish` tells the caller.
            self.overflowed = True
            self.count = 0
            return
        memcpy(address_of(larger), self.rows, self.array.nbytes)
        self.array = larger
        self.rows = cython.cast("Report*", address_of(larger))
        self.size *= 2
