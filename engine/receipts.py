"""The ring through which an embedded book hands its trades to another thread."""

from __future__ import annotations

from typing import NamedTuple

import cython

from pricetime.engine.pools import RECEIPT
from pricetime.engine.settings import check_whole

if not cython.compiled:
    from pricetime.engine.codes import Event
    from pricetime.engine.native import Pool, is_trade
    from pricetime.engine.pools import Receipt
    from pricetime.engine.records import Report
    from pricetime.engine.ring import Ring

MAX_RECEIPTS = 1 << 30


class ExecutionReceipt(NamedTuple):
    """One trade. In an auction, the buyer stands as the maker."""

    maker_order_id: int
    taker_order_id: int
    price_tick: int
    executed_volume: int


class RingBuffer:
    """A full ring never blocks the book: it counts the receipts that it lost in `dropped`."""

    dropped: int

    def __cinit__(self, capacity: int) -> None:
        check_whole("capacity", capacity, 1, MAX_RECEIPTS)
        self.capacity = capacity
        self.ring = Ring(1 << (int(capacity) - 1).bit_length(), RECEIPT)
        self.rows: Pool[Receipt] = cython.cast("Receipt*", self.ring.rows)

    def __init__(self, capacity: int) -> None: ...

    def __len__(self) -> int:
        return self.ring.written() - self.ring.consumed()

    def push(self, receipt: ExecutionReceipt) -> bool:
        maker, taker, price, qty = receipt
        return self._put(maker, taker, price, qty)

    def pop(self) -> ExecutionReceipt | None:
        cursor = self.ring.consumed()
        if cursor == self.ring.written():
            return None
        # A copy, taken before any Python code can run and let the producer reuse the row.
        row = self.rows[self.ring.place(cursor)]
        self.ring.consume(cursor + 1)
        return ExecutionReceipt(row.maker, row.taker, row.price, row.qty)

    def _put(self, maker: int, taker: int, price: int, qty: int) -> bool:
        cursor = self.ring.written()
        if cursor - self.ring.consumed() >= self.capacity:
            self.dropped += 1
            return False
        row = self.rows + self.ring.place(cursor)
        row.maker, row.taker, row.price, row.qty = maker, taker, price, qty
        self.ring.publish(cursor + 1)
        return True

    def record(self, reports: Pool[Report], count: int) -> None:
        maker = 0
        for place in range(count):
            row = reports + place
            if is_trade(row):
                self._put(maker, row.id, row.price, row.qty)
            elif row.event == Event.FILL:
                maker = row.id
