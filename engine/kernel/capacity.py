"""A venue's pools, and how each is made to hold more. `growth` decides when."""

from __future__ import annotations

import cython

if not cython.compiled:
    from pricetime.engine.codes import Bound
    from pricetime.engine.controls import Rank
    from pricetime.engine.kernel.expiry import Expiries
    from pricetime.engine.kernel.funds import Funds
    from pricetime.engine.kernel.index import SEED, Index
    from pricetime.engine.kernel.ladder import Ladders
    from pricetime.engine.kernel.outbox import Outbox
    from pricetime.engine.kernel.storage import Storage
    from pricetime.engine.kernel.table import Table
    from pricetime.engine.kernel.trees import Trees
    from pricetime.engine.native import Pool
    from pricetime.engine.pools import (
        Account,
        Book,
        Connection,
        Ladder,
        Level,
        Order,
        PoolName,
        Sweep,
        Terms,
    )


class Pools:
    outbox: Outbox
    orders: Pool[Order]
    terms: Pool[Terms]
    levels: Pool[Level]
    ladders: Pool[Ladder]
    books: Pool[Book]
    accounts: Pool[Account]
    touched: Pool[int]  # a bit for each book that a mass cancel has changed
    pool_size: int  # the live orders that the pools can hold

    def __init__(self, capacity: int, max_books: int) -> None:
        self.max_books = max_books
        self.memory = memory = Storage()
        self.index = Index(memory)
        self.expiries = Expiries(memory)
        self.prices = Ladders(memory)
        self.funds = Funds(memory)
        self.own, self.queues = Trees(SEED), Trees(SEED)
        self.connections = Table(memory, PoolName.CONNECTIONS, cython.sizeof(Connection))
        self.sweeps = Table(memory, PoolName.SWEEPS, cython.sizeof(Sweep))
        if not (
            self.hold_books(min(max_books, 1))
            and self.hold_accounts(3)
            and self.hold_orders(max(0, min(capacity, 14)))
            and self.hold_terms(1)
            and self.prices.grow_hints(16)
            and self.prices.grow_nodes(16)
        ):
            raise MemoryError("there is no memory for a venue")

    def hold_books(self, last: int) -> bool:
        count = self._size_for(PoolName.BOOKS, last, self.max_books)
        held = (
            self.memory.grow_with_zeros(PoolName.LADDERS, count * Rank.COUNT)
            and self.memory.grow_with_zeros(PoolName.TOUCHED, count // 64 + 1)
            and self.memory.grow_with_zeros(PoolName.BOOKS, count)
        )
        self.point()
        return held

    def hold_accounts(self, last: int) -> bool:
        if last < self.memory.count(PoolName.ACCOUNTS):
            return True
        count = self._size_for(PoolName.ACCOUNTS, last, Bound.ACCOUNTS)
        held = self.memory.grow_with_zeros(PoolName.ACCOUNTS, count)
        self.point()
        return held

    def hold_orders(self, count: int) -> bool:
        slots = count + 2  # slot 0, and the incoming order, which trades even if all is full
        held = (
            self.index.make_room_for(count + 1)
            and self.memory.grow(PoolName.LEVELS, slots)
            and (self.memory.count(PoolName.TERMS) < 2 or self.hold_terms(slots))
            and (not self.memory.count(PoolName.OWN_TREES) or self.hold_trees(slots))
            and self.memory.grow(PoolName.ORDERS, slots)
        )
        self.point()
        self.pool_size = max(self.pool_size, count if held else 0)
        return held

    def hold_terms(self, slots: int) -> bool:
        """Only once an order has terms. No other pool moves, so a command may call this."""
        if slots <= self.memory.count(PoolName.TERMS):
            return True
        held = self.memory.grow(PoolName.EXPIRIES, slots)
        held = held and self.memory.grow(PoolName.TERMS, slots)
        self.point()
        return held

    def hold_trees(self, slots: int) -> bool:
        """Likewise, once a tree is needed."""
        if slots <= self.memory.count(PoolName.QUEUE_TREES):
            return True
        held = self.memory.grow(PoolName.OWN_TREES, slots)
        held = held and self.memory.grow(PoolName.QUEUE_TREES, slots)
        self.point()
        return held

    def _size_for(self, name: int, last: int, most: int) -> int:
        count = self.memory.count(name)
        return count if last < count else min(max(2 * count, last + 1), most + 1)

    def point(self) -> None:
        """After any pool has moved."""
        self.index.point()
        self.expiries.point()
        self.prices.point()
        self.own.point(self.memory, PoolName.OWN_TREES)
        self.queues.point(self.memory, PoolName.QUEUE_TREES)
        self.orders, self.terms = self.expiries.orders, self.expiries.terms
        self.levels, self.ladders = self.prices.levels, self.prices.ladders
        self.books = cython.cast("Book*", self.memory.start(PoolName.BOOKS))
        self.accounts = cython.cast("Account*", self.memory.start(PoolName.ACCOUNTS))
        self.touched = cython.cast("uint64_t*", self.memory.start(PoolName.TOUCHED))
