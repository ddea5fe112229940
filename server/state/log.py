"""Numbered rows kept in memory, for readers that each go at their own pace."""

from __future__ import annotations

from typing import Any

import cython
import numpy as np

from pricetime.engine.records import REPORT, Records

if not cython.compiled:
    from pricetime.engine.controls import NEVER
    from pricetime.engine.native import address_of, copy, memcpy
    from pricetime.engine.records import Report

PAGE_ROWS = 1024  # 64 kB, which the allocator serves without a system call
FIRST_ROWS = 16  # a log's first page starts small, since most accounts have little to keep
NO_ROWS = np.zeros(0, REPORT)


class Log:
    """Holds the rows numbered `first` to `next - 1`.

    A written row never changes, so snapshots and sockets share the pages instead of copying them.
    """

    free: Any  # the next row
    room: int
    changed: bool

    def __init__(self, first: int = 1) -> None:
        self.pages: list[memoryview] = []
        self.first = self.next = first

    def append(self, row: Report) -> int:
        if not self.room:
            self._add_room()
        copy(self.free, row)
        self.free += 1
        self.room -= 1
        self.next += 1
        return 0

    def _add_room(self) -> int:
        used = (self.next - self.first) % PAGE_ROWS
        size = min(8 * used, PAGE_ROWS) if used else PAGE_ROWS if self.pages else FIRST_ROWS
        page = np.empty(size * cython.sizeof(Report), np.uint8).data
        if used:
            memcpy(address_of(page), self.free - used, used * cython.sizeof(Report))
            self.pages.pop()
        self.pages.append(page)
        self.free = cython.cast("Report*", address_of(page)) + used
        self.room = size - used
        return 0

    def extend(self, rows: Records) -> None:
        if rows.dtype != REPORT:
            raise TypeError("a log holds reports")
        first = cython.cast("Report*", address_of(rows))
        for place in range(len(rows)):
            self.append(first + place)

    def row(self, number: int) -> Report:
        page = self.pages[(number - self.first) // PAGE_ROWS]
        row: Report = cython.cast("Report*", address_of(page)) + (number - self.first) % PAGE_ROWS
        return row

    def read(self, start: int, end: int) -> memoryview:
        """The bytes of the rows from `start`, up to `end` or the end of their page."""
        if not self.first <= start < self.next:
            raise IndexError(f"row {start} is not kept")
        place = (start - self.first) % PAGE_ROWS
        stop = place + min(end, self.next) - start
        page = self.pages[(start - self.first) // PAGE_ROWS]
        return page[place * cython.sizeof(Report) : stop * cython.sizeof(Report)]

    def parts(self, start: int, end: int = NEVER) -> list[Records]:
        parts = []
        while start < min(end, self.next):
            parts.append(np.frombuffer(self.read(start, min(end, self.next)), REPORT))
            start += len(parts[-1])
        return parts

    def take(self) -> list[Records]:
        parts = self.parts(self.first)
        self.empty()
        return parts

    def holds_a_page_before(self, before: int) -> bool:
        return before - self.first >= PAGE_ROWS

    def forget(self, before: int) -> int:
        """Whole pages only, so a little more than asked may stay."""
        count = (min(before, self.next) - self.first) // PAGE_ROWS
        if count > 0:
            del self.pages[:count]
            self.first += count * PAGE_ROWS
        return 0

    def empty(self) -> None:
        self.pages, self.first, self.room = [], self.next, 0
