"""Numbered reports kept in memory, for readers that each go at their own pace."""

from __future__ import annotations

import cython
import numpy as np

from pricetime.engine.records import REPORT, Records

if not cython.compiled:
    from pricetime.engine.native import address_of, copy
    from pricetime.engine.records import Report

PAGE_ROWS = 1024  # 64 kB, which the allocator serves without a system call


class Log:
    """Holds the rows numbered `first` to `next - 1`.

    A written row never changes, so a snapshot can share the pages instead of copying them.
    """

    room: int
    done: int  # of an account: its requests are answered up to this one
    acked: int  # of an account: its client has the reports up to this one
    changed: bool

    def __init__(self, first: int = 1) -> None:
        self.pages: list[Records] = []
        self.first = self.next = first

    def append(self, row: Report) -> int:
        if not self.room:
            self._turn_page()
        copy(self.free, row)
        self.free += 1
        self.room -= 1
        self.next += 1
        return 0

    def _turn_page(self) -> int:
        page = np.empty(PAGE_ROWS, REPORT)
        self.pages.append(page)
        self.free = cython.cast("Report*", address_of(page))
        self.room = PAGE_ROWS
        return 0

    def extend(self, reports: Records) -> None:
        if reports.dtype != REPORT:
            raise TypeError("a log holds reports")
        rows = cython.cast("Report*", address_of(reports))
        for place in range(len(reports)):
            self.append(rows + place)

    def read(self, start: int, end: int) -> Records:
        """The rows from `start`, up to `end` or the end of their page."""
        if not self.first <= start < self.next:
            raise IndexError(f"row {start} is not kept")
        place = (start - self.first) % PAGE_ROWS
        page = self.pages[(start - self.first) // PAGE_ROWS]
        return page[place : place + min(end, self.next) - start]

    def parts(self, start: int) -> list[Records]:
        parts = []
        while start < self.next:
            parts.append(self.read(start, self.next))
            start += len(parts[-1])
        return parts

    def take(self) -> list[Records]:
        """What came since the last `take`."""
        parts = self.parts(max(self.first, self.acked + 1))
        self.acked = self.next - 1
        self.forget(self.next)
        return parts

    def forget(self, before: int) -> int:
        """Whole pages only, so a little more than asked may stay."""
        count = (min(before, self.next) - self.first) // PAGE_ROWS
        if count > 0:
            del self.pages[:count]
            self.first += count * PAGE_ROWS
        return 0
