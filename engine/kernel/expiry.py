"""Good-till-date orders, in a binary heap by expiry."""

from __future__ import annotations

import cython
import numpy as np

if not cython.compiled:
    from pricetime.engine.controls import NEVER
    from pricetime.engine.memory import Memory
    from pricetime.engine.native import Pool, address_of
    from pricetime.engine.pools import Order, Terms


class Expiries:
    """Places count from 1, so `heap[1]` is the next order to expire."""

    orders: Pool[Order]
    terms: Pool[Terms]
    heap: Pool[int]
    count: int

    def __init__(self, memory: Memory, capacity: int) -> None:
        self.memory = memory
        self.orders = cython.cast("Order*", address_of(memory.arrays["orders"]))
        self.terms = cython.cast("Terms*", address_of(memory.arrays["terms"]))
        self.heap = cython.cast(
            "uint32_t*", self.memory.reserve("expiries", np.uint32, capacity + 1)
        )

    def next_ns(self) -> int:
        return self.terms[self.heap[1]].expire_ns if self.count else NEVER

    def add(self, slot: int) -> None:
        self.count += 1
        self._sift(self.count, slot)

    def remove(self, slot: int) -> None:
        last = self.heap[self.count]
        self.count -= 1
        if last != slot:
            self._sift(self.terms[slot].heap_place, last)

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
