"""Records of which only a few among many possible exist, found by a key of 32 bits."""

from __future__ import annotations

from typing import Any

import cython

if not cython.compiled:
    from pricetime.engine.kernel.storage import Storage
    from pricetime.engine.native import lowest_bit, memset
    from pricetime.engine.pools import GOLDEN, Entry


class Table:
    """Slots count from 1 in the order of making. Slot 0 holds zeros, for an absent record."""

    count: int
    size: int  # of its keys' hash table, which lies at that offset so that it can double

    def __init__(self, storage: Storage, name: int, record_bytes: int) -> None:
        self.storage = storage
        self.name = name
        self.record_bytes = record_bytes

    def at(self, slot: int) -> Any:
        """Valid until the next `reserve` or `claim` that needs more room."""
        return self.storage.start(self.name) + slot * self.record_bytes

    def find(self, key: int) -> int:
        return self._entry(key).slot if self.count else 0

    def claim(self, key: int) -> int:
        """Finds the record, or makes one of zeros. It gives 0 if memory has run out."""
        if slot := self.find(key):
            return slot
        if not self.reserve(1):
            return 0
        self.count += 1
        entry = self._entry(key)
        entry.hash, entry.slot = key, self.count
        memset(self.at(self.count), 0, self.record_bytes)
        return self.count

    def reserve(self, more: int) -> bool:
        while 2 * (self.count + more) > self.size:
            if not self._double():
                return False
        return True

    def empty(self) -> None:
        if self.count:
            memset(self._keys() + self.size, 0, self.size * cython.sizeof(Entry))
        self.count = 0

    def _keys(self) -> Any:
        return cython.cast("Entry*", self.storage.start(self.name + 1))

    def _entry(self, key: int) -> Entry:
        keys = self._keys() + self.size
        place = (key * GOLDEN) >> (64 - lowest_bit(self.size))
        while keys[place].slot and keys[place].hash != key:
            place = (place + 1) & (self.size - 1)
        entry: Entry = keys + place
        return entry

    def _double(self) -> bool:
        old, size = self.size, max(2 * self.size, 8)
        if not self.storage.grow(self.name, size // 2 + 1):
            return False
        if not self.storage.grow_with_zeros(self.name + 1, 2 * size):
            return False
        self.size = size
        keys = self._keys()
        for place in range(old, 2 * old):
            if keys[place].slot:
                entry = self._entry(keys[place].hash)
                entry.hash, entry.slot = keys[place].hash, keys[place].slot
        return True
