"""Finds an order by (account, id): open addressing, without tombstones."""

from __future__ import annotations

import secrets

import cython

if not cython.compiled:
    from pricetime.engine.kernel.storage import Storage
    from pricetime.engine.native import Pool, likely, lowest_bit, memset, unlikely
    from pricetime.engine.pools import GOLDEN, Entry, Order, PoolName

# Secret, so that no client can choose ids that collide. No output depends on it.
SEED = secrets.randbits(64)


class Index:
    """The table doubles as it fills, so that a small book's index stays in the cache."""

    orders: Pool[Order]
    room: Pool[Entry]
    entries: Pool[Entry]
    latest: Entry  # where a command last looked; mostly its order is the next to end
    count: int
    mask: int
    sparse: bool  # speed matters more than memory

    def __init__(self, memory: Storage) -> None:
        self.memory = memory
        self.seed = SEED

    def point(self) -> None:
        self.orders = cython.cast("Order*", self.memory.start(PoolName.ORDERS))
        self.room = cython.cast("Entry*", self.memory.start(PoolName.INDEX))
        self.entries = self.room + (self.mask + 1)
        self.latest = self.entries + 0

    def make_room_for(self, orders: int) -> bool:
        size = self._size_for(orders)
        if not self.memory.grow(PoolName.INDEX, 2 * size):
            return False
        self.point()
        if not self.mask:
            self._use(size)
        return True

    def take_from(self, other: Index, orders: int) -> bool:
        """Into a table no larger than it needs, however sparse the other is."""
        if not self.make_room_for(orders):
            return False
        self._use(self._size_for(other.count))
        self._fill(other.entries, other.mask + 1)
        self.count = other.count
        return True

    def spread_out(self, orders: int) -> None:
        """From here on, if memory allows. The table grows with the next orders."""
        self.sparse = True
        self.sparse = self.make_room_for(orders)
        self.limit = self._limit(self.mask + 1)

    def _size_for(self, orders: int) -> int:
        size = 16
        while self._limit(size) < orders:
            size *= 2
        return size

    def _limit(self, size: int) -> int:
        """While a table fits the cache, collisions cost more than space. But books may be many."""
        if not self.sparse:
            return size // 4 if size <= 1 << 16 else size // 2
        return size // 32 if size <= 1 << 15 else size // 8 if size <= 1 << 19 else size // 2

    def hash(self, account: int, order_id: int) -> int:
        mixed = (order_id ^ self.seed) * GOLDEN
        return ((mixed ^ (mixed >> 32)) + account) * GOLDEN >> 32

    def find(self, account: int, order_id: int) -> Entry:
        """The order's entry, or else the free one, with slot 0, that `add` would give it."""
        return self.probe(self.hash(account, order_id), account, order_id)

    def probe(self, hash_: int, account: int, order_id: int) -> Entry:
        place = hash_ >> self.shift
        entry = self.entries + place
        while entry.slot:
            order = self.orders + entry.slot
            if likely(entry.hash == hash_ and order.id == order_id and order.account == account):
                break
            place = (place + 1) & self.mask
            entry = self.entries + place
        entry.hash = hash_
        self.latest = entry
        return entry

    def add(self, entry: Entry, slot: int) -> None:
        entry.slot = slot
        self.count += 1
        if unlikely(self.count > self.limit):
            self._grow()

    def remove(self, slot: int) -> None:
        entry = self.latest
        if unlikely(entry.slot != slot):
            entry = self._entry_of(slot)
        self.count -= 1
        entry.slot = 0
        place = entry - self.entries
        if unlikely(self.entries[(place + 1) & self.mask].slot):
            self._close_up(place)

    def _entry_of(self, slot: int) -> Entry:
        place = self.hash(self.orders[slot].account, self.orders[slot].id) >> self.shift
        while self.entries[place].slot != slot:
            place = (place + 1) & self.mask
        return self.entries + place

    def _close_up(self, hole: int) -> None:
        """Later entries move back into the hole, unless that would put them before their home."""
        place = (hole + 1) & self.mask
        while self.entries[place].slot:
            home = self.entries[place].hash >> self.shift
            if (place - home) & self.mask >= (place - hole) & self.mask:
                self.entries[hole] = self.entries[place]
                hole = place
            place = (place + 1) & self.mask
        self.entries[hole].slot = 0

    def _use(self, size: int) -> None:
        """The table of each size lies at that offset, so no two overlap."""
        self.entries = self.room + size  # type: ignore[assignment]
        self.latest = self.entries + 0
        memset(self.entries, 0, size * cython.sizeof(Entry))
        self.mask = size - 1
        self.shift = 32 - lowest_bit(size)
        self.limit = self._limit(size)

    def _grow(self) -> None:
        old, size = self.entries, self.mask + 1
        self._use(2 * size)
        self._fill(old, size)

    def _fill(self, old: Pool[Entry], size: int) -> None:
        """A hash's top bits give its place, so this reads and writes in order."""
        for source in range(size):
            if old[source].slot:
                place = old[source].hash >> self.shift
                while self.entries[place].slot:
                    place = (place + 1) & self.mask
                self.entries[place] = old[source]
