"""Good-till-date orders, in a binary heap by expiry."""

from __future__ import annotations

from typing import Any

import cython

if not cython.compiled:
    from pricetime.engine.controls import NEVER
    from pricetime.engine.kernel.storage import Storage
    from pricetime.engine.native import Pool, free, malloc, memset, prefetch
    from pricetime.engine.pools import Expiry, Order, PoolName, Terms

_STARTS_BYTES = 4 * 257  # where the rows with each value of a byte start


def _sorted(rows: Any, spare: Any, count: int, starts: Any) -> Any:
    """A radix sort, which skips the bytes that all share. The result is in either array."""
    differ = cython.declare(Expiry)
    memset(cython.address(differ), 0, cython.sizeof(Expiry))
    for place in range(count):
        differ.id |= rows[place].id ^ rows[0].id
        differ.account |= rows[place].account ^ rows[0].account
        differ.expire_ns |= rows[place].expire_ns ^ rows[0].expire_ns
    for byte in range(cython.sizeof(Expiry)):
        if not _byte_of(cython.address(differ), byte):
            continue
        memset(starts, 0, _STARTS_BYTES)
        for place in range(count):
            starts[_byte_of(rows + place, byte) + 1] += 1
        for digit in range(256):
            starts[digit + 1] += starts[digit]
        for place in range(count):
            digit = _byte_of(rows + place, byte)
            spare[starts[digit]] = rows[place]
            starts[digit] += 1
        rows, spare = spare, rows
    return rows


def _byte_of(row: Expiry, place: int) -> int:
    byte: int = cython.cast("uint8_t*", row)[place]
    return byte


class Expiries:
    """Places count from 1, so `heap[1]` is the next order to expire."""

    orders: Pool[Order]
    terms: Pool[Terms]
    heap: Pool[int]
    count: int
    room: Any
    due: Pool[Expiry]  # taken out of the heap, while time moves
    due_place: int
    due_count: int

    def __init__(self, memory: Storage) -> None:
        self.memory = memory

    def point(self) -> None:
        self.orders = cython.cast("Order*", self.memory.start(PoolName.ORDERS))
        self.terms = cython.cast("Terms*", self.memory.start(PoolName.TERMS))
        self.heap = cython.cast("uint32_t*", self.memory.start(PoolName.EXPIRIES))

    def first(self) -> int:
        """The next order to expire, or 0."""
        while self.due_place < self.due_count:
            prefetch(self.orders + self.due[min(self.due_place + 8, self.due_count - 1)].slot)
            if self.orders[self.due[self.due_place].slot].leaves:
                return self.due[self.due_place].slot
            self.due_place += 1
        return self.heap[1] if self.count else 0

    def next_ns(self) -> int:
        slot = self.first()
        return self.terms[slot].expire_ns if slot else NEVER

    def add(self, slot: int) -> None:
        self.count += 1
        self._sift(self.count, slot)

    def remove(self, slot: int) -> None:
        if not self.terms[slot].heap_place:
            return
        last = self.heap[self.count]
        self.count -= 1
        if last != slot:
            self._sift(self.terms[slot].heap_place, last)

    def gather(self, time_ns: int) -> None:
        """If many are due by then, sorts them in one go, which is far cheaper than the heap.

        No order may arrive until `release`, since it could take the slot of one that is due.
        """
        count = self._count_due(1, time_ns)
        if count < max(self.count // 32, 8):
            return
        self.room = cython.cast(
            "Expiry*", malloc(2 * count * cython.sizeof(Expiry) + _STARTS_BYTES)
        )
        if not self.room:
            return
        before, self.count = self.count, 0
        for place in range(1, before + 1):
            slot = self.heap[place]
            if self.terms[slot].expire_ns > time_ns:
                self.add(slot)
                continue
            due = self.room + self.due_count
            due.id, due.account = self.orders[slot].id, self.orders[slot].account
            due.slot, due.expire_ns = slot, self.terms[slot].expire_ns
            self.terms[slot].heap_place = 0
            self.due_count += 1
        starts = cython.cast("uint32_t*", self.room + 2 * count)
        self.due = _sorted(self.room, self.room + count, count, starts)

    def release(self) -> None:
        free(self.room)
        self.room = cython.cast("Expiry*", 0)
        self.due_place = self.due_count = 0

    def _count_due(self, place: int, time_ns: int) -> int:
        if place > self.count or self.terms[self.heap[place]].expire_ns > time_ns:
            return 0
        return 1 + self._count_due(2 * place, time_ns) + self._count_due(2 * place + 1, time_ns)

    def _sooner(self, one: int, other: int) -> bool:
        """Ties go by account and id, which, unlike slots, are the same after a restore."""
        if self.terms[one].expire_ns != self.terms[other].expire_ns:
            return self.terms[one].expire_ns < self.terms[other].expire_ns
        if self.orders[one].account != self.orders[other].account:
            return self.orders[one].account < self.orders[other].account
        return self.orders[one].id < self.orders[other].id

    def _put(self, place: int, slot: int) -> None:
        self.heap[place] = slot
        self.terms[slot].heap_place = place

    def _sift(self, place: int, slot: int) -> None:
        while place > 1 and self._sooner(slot, self.heap[place // 2]):
            self._put(place, self.heap[place // 2])
            place //= 2
        while 2 * place <= self.count:
            child = 2 * place
            if child < self.count and self._sooner(self.heap[child + 1], self.heap[child]):
                child += 1
            if not self._sooner(self.heap[child], slot):
                break
            self._put(place, self.heap[child])
            place = child
        self._put(place, slot)
