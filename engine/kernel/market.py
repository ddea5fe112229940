"""A venue's whole state, and the few steps by which an order joins, shrinks and leaves it.

An order is admitted to the pool and the index as it arrives. While it is matching it is in no
queue: its level is 0, and `levels[0].price` holds its limit.
"""

from __future__ import annotations

import cython
import numpy as np

from pricetime.engine.pools import ACCOUNT, BOOK, ORDER, TERMS

if not cython.compiled:
    from pricetime.engine.codes import Bound, Event
    from pricetime.engine.controls import INT64_MAX, NEVER, Kind, Notice
    from pricetime.engine.kernel.expiry import Expiries
    from pricetime.engine.kernel.index import Index
    from pricetime.engine.kernel.ladder import Ladders
    from pricetime.engine.kernel.outbox import Outbox
    from pricetime.engine.memory import Memory
    from pricetime.engine.native import Pool, clear, ladder_of, unlikely
    from pricetime.engine.pools import Account, Book, Entry, Ladder, Level, Order, Terms
    from pricetime.engine.records import Command, Report


class Market:
    orders: Pool[Order]
    terms: Pool[Terms]
    books: Pool[Book]
    accounts: Pool[Account]
    scratch: Pool[int]
    touched: Pool[int]  # a bit for each book that the running command has changed
    outbox: Outbox
    orders_used: int
    free_order: int
    book_count: int
    now_ns: int
    arrivals: int
    stop_arrivals: int
    trades: int
    sender: int  # the account whose request is running, or -1
    request: int  # that request's number
    hashes: list[int]  # of the next few commands' ids
    digest: int
    headroom: int
    cramped: bool
    rules: int
    unknown_rules: int
    outgrown: bool  # a journal needed more room than the pools were given

    def __init__(self, capacity: int, max_books: int) -> None:
        slots = capacity + 1  # one more for the incoming order, which trades even if all is full
        self.pool_size = self.capacity = capacity
        self.max_books = max_books
        self.books_due_ns = NEVER
        self.sender = -1
        self.memory = memory = Memory()
        self.orders = cython.cast("Order*", memory.reserve("orders", ORDER, slots + 1))
        self.terms = cython.cast("Terms*", memory.reserve("terms", TERMS, slots + 1))
        self.books = cython.cast("Book*", memory.reserve("books", BOOK, max_books + 1))
        self.accounts = cython.cast(
            "Account*", memory.reserve("accounts", ACCOUNT, Bound.ACCOUNTS + 1)
        )
        self.scratch = cython.cast("uint32_t*", memory.reserve("scratch", np.uint32, slots))
        self.touched = cython.cast(
            "uint64_t*", memory.reserve("touched", np.uint64, max_books // 64 + 1)
        )
        self.index = Index(memory, slots)
        self.expiries = Expiries(memory, slots)
        self.prices = Ladders(memory, slots, max_books)
        self.levels: Pool[Level] = self.prices.levels
        self.ladders: Pool[Ladder] = self.prices.ladders

    def admit(self, entry: Entry, book: Book, account: int, order_id: int) -> Order:
        slot = self.free_order
        if slot:
            self.free_order = self.orders[slot].behind
        else:
            self.orders_used += 1
            slot = self.orders_used
        order = self.orders + slot
        order.id = order_id
        order.account = account
        order.instrument = book.instrument
        order.hash = entry.hash
        order.filled = 0
        self.index.add(entry, slot)
        return order

    def rest(self, book: Book, order: Order, price: int) -> bool:
        """Puts an order at the back of its queue, if there is room."""
        ladder = ladder_of(order.instrument, order.side)
        if unlikely(self.ladders[ladder].orders >= book.side_capacity or not self.has_room()):
            return False
        slot = self.prices.open(ladder, price)
        level = self.levels + slot
        if unlikely(level.count >= book.level_capacity or level.total > INT64_MAX - order.leaves):
            return False
        if unlikely(order.kind & Kind.ICEBERG):
            terms = self.terms + (order - self.orders)
            terms.hidden = max(order.leaves - terms.display, 0)
        self.enqueue(order, slot)
        return True

    def has_room(self) -> bool:
        """Whether the venue can keep the incoming order, which the index already counts."""
        if unlikely(self.index.count > min(self.capacity, self.pool_size)):
            self.outgrown |= self.index.count <= self.capacity
            return False
        return True

    def enqueue(self, order: Order, slot: int) -> None:
        """Slot 0 takes the writes to neighbours that do not exist, which saves the branches."""
        own = order - self.orders
        level = self.levels + slot
        order.level = slot
        order.ahead = level.last
        order.behind = 0
        self.orders[level.last].behind = own
        level.first = level.first if level.count else own
        level.last = own
        level.count += 1
        level.total += order.leaves

        account = self.accounts + order.account
        order.older = account.newest
        order.newer = 0
        self.orders[account.newest].newer = own
        account.newest = own
        account.orders += 1

        if unlikely(order.kind & Kind.STOP):
            self.books[order.instrument].stops += 1
            self.stop_arrivals += 1
            self.terms[own].arrival = self.stop_arrivals
            order.number = self.arrivals
        else:
            self.ladders[ladder_of(order.instrument, order.side)].orders += 1
            self.arrivals += 1
            order.number = self.arrivals
            hidden = self.hidden(order)
            level.hidden += hidden
            self._show(order, order.leaves - hidden, 0)

    def withdraw(self, order: Order) -> None:
        """Takes an order out of its queue. It stays live, for the caller to enter or retire."""
        level = self.levels + order.level
        hidden = self.hidden(order)
        level.total -= order.leaves
        level.hidden -= hidden
        if unlikely(order.kind & Kind.STOP):
            self.books[order.instrument].stops -= 1
        else:
            self.ladders[ladder_of(order.instrument, order.side)].orders -= 1
            if order.leaves > hidden:
                self._show(order, 0, 0)

        self.orders[order.ahead].behind = order.behind
        self.orders[order.behind].ahead = order.ahead
        level.first = level.first if order.ahead else order.behind
        level.last = level.last if order.behind else order.ahead
        level.count -= 1
        if not level.count:
            self.prices.close(order.level)
        order.level = 0

        account = self.accounts + order.account
        self.orders[order.older].newer = order.newer
        self.orders[order.newer].older = order.older
        account.newest = account.newest if order.newer else order.older
        account.orders -= 1

    def retire(self, order: Order) -> None:
        """The one way in which an order ends."""
        slot = order - self.orders
        if order.level:
            self.withdraw(order)
        if unlikely(order.kind & Kind.EXPIRES):
            self.expiries.remove(slot)
        self.index.remove(order.hash, slot)
        order.leaves = 0
        order.behind = self.free_order
        self.free_order = slot

    def take(self, order: Order, qty: int, hidden_qty: int, trade: int) -> None:
        """Takes `qty` off an order where it stands, `hidden_qty` of it from the hidden part."""
        order.leaves -= qty
        if not order.level:
            return
        self.levels[order.level].total -= qty
        if unlikely(hidden_qty):
            self.levels[order.level].hidden -= hidden_qty
            self.terms[order - self.orders].hidden -= hidden_qty
        if qty > hidden_qty and not order.kind & Kind.STOP:
            self._show(order, order.leaves - self.hidden(order), trade)

    def cancel(self, order: Order, why: int) -> None:
        self.report(order, Event.CANCELLED, why, order.leaves).leaves = 0
        self.retire(order)

    def reduce(self, order: Order, qty: int, why: int) -> None:
        if qty >= order.leaves:
            self.cancel(order, why)
        else:
            self.take(order, qty, min(qty, self.hidden(order)), 0)
            self.report(order, Event.REDUCED, why, qty)

    def hidden(self, order: Order) -> int:
        """Means nothing for an order that is not resting."""
        if unlikely(order.kind & Kind.ICEBERG):
            return self.terms[order - self.orders].hidden
        return 0

    def limit(self, order: Order) -> int:
        if unlikely(order.kind & Kind.STOP):
            return self.terms[order - self.orders].limit
        return self.levels[order.level].price

    def _row(self) -> Report:
        """The caller must finish this row before it asks for another."""
        if unlikely(self.outbox.count == self.outbox.size):
            self.outbox.make_room()
        self.outbox.count += 1
        return self.outbox.rows + (self.outbox.count - 1)

    def report(self, order: Order, event: int, detail: int, qty: int) -> Report:
        row = self._row()
        row.id = order.id
        row.price = self.limit(order)
        row.qty = qty
        row.leaves = order.leaves
        row.trade = 0
        row.request = self.request if order.account == self.sender else 0
        row.time_ns = self.now_ns
        row.account = order.account
        row.instrument = order.instrument
        row.event = event
        row.detail = detail
        row.side = order.side
        row.order_type = order.kind & Kind.MARKET
        return row

    def notice(self, event: int, account: int, instrument: int) -> Report:
        row = self._row()
        clear(row)
        row.event = event
        row.account = account
        row.instrument = instrument
        row.time_ns = self.now_ns
        return row

    def reject(self, command: Command, why: int) -> None:
        instrument = command.instrument if command.instrument <= self.book_count else 0
        row = self.notice(Event.REJECTED, command.account, instrument)
        row.id = command.id
        row.detail = why
        row.request = self.request
        row.order_type = Kind.MARKET

    def _show(self, order: Order, shown: int, trade: int) -> None:
        book = self.books + order.instrument
        book.seq += 1
        if unlikely(book.watched):
            self.describe(order, Notice.ORDER, shown, trade)

    def describe(self, order: Order, event: int, shown: int, trade: int) -> None:
        """Writes what the public may know of a resting order."""
        level = self.levels + order.level
        row = self.notice(event, 0, order.instrument)
        row.id = order.number
        row.side = order.side
        row.price = level.price
        row.qty = shown
        row.leaves = level.total - level.hidden
        row.trade = trade
        row.request = self.books[order.instrument].seq
