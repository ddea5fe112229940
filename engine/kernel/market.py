"""A venue's whole state, and the few steps by which an order joins, shrinks and leaves it.

An order is admitted to the pool and the index as it arrives. While it is matching it is in no
queue: its level is 0, and `levels[0].price` holds its limit.
"""

from __future__ import annotations

import cython

if not cython.compiled:
    from pricetime.engine.codes import Bound, Event, IcebergEntry
    from pricetime.engine.controls import CHARGED_STEPS, INT64_MAX, NEVER, Kind, Notice
    from pricetime.engine.kernel.capacity import Pools
    from pricetime.engine.kernel.tariff import cost_of
    from pricetime.engine.native import clear, ladder_of, likely, unlikely
    from pricetime.engine.pools import (
        NO_KEY,
        Book,
        Counted,
        Entry,
        Order,
    )
    from pricetime.engine.records import Command, Report


class Market(Pools):
    any_touched: bool
    orders_used: int
    terms_used: int
    free_order: int
    book_count: int
    stops: int  # that wait, in all books
    now_ns: int
    arrivals: int
    stop_arrivals: int
    trades: int
    halted: int
    stops_held: int
    unknown_rules: int  # a version that a journal asked for; nothing runs after that
    sender: int  # the account whose request is running, or -1
    connection: int  # and its connection
    request: int  # that request's number, with the connection in its top bits
    serving: bool  # the caller is a server
    steps: int  # of work that changed nothing, since the last charge
    steps_taken: int  # all that were charged
    hashes: list[int]  # of the next few commands' ids
    digest: int
    room: int  # the live orders that may be kept just now
    look_at: int  # the slots in use at which the pools must be looked at again
    kept_ahead: int  # `headroom`
    cramped: bool  # the pools could not grow
    outgrown: bool  # for want of memory, a command did not do what it should have

    def __init__(self, capacity: int, max_books: int) -> None:
        Pools.__init__(self, capacity, max_books)
        self.capacity = capacity
        self.rules = 1
        self.books_due_ns = NEVER
        self.sender = -1
        self.levels[0].key = NO_KEY
        self.prices.must_look = True

    @property
    def headroom(self) -> int:
        """A server's: the commands that it may have journalled before it sees `cramped`."""
        return self.kept_ahead

    @headroom.setter
    def headroom(self, commands: int) -> None:
        """From here on, books and accounts never move, so that other threads may look at them."""
        if not self._hold_every_name():
            raise MemoryError("there is no memory for the venue's books and accounts")
        self.kept_ahead, self.prices.must_look = commands, True

    def _hold_every_name(self) -> bool:
        return self.hold_books(self.max_books) and self.hold_accounts(Bound.ACCOUNTS)

    def admit(self, entry: Entry, book: Book, account: int, order_id: int) -> Order:
        slot = self.free_order
        if likely(slot):
            self.free_order = self.orders[slot].behind
        else:
            self.orders_used += 1
            slot = self.orders_used
            clear(self.orders + slot)
            self.prices.must_look |= slot >= self.look_at
        order = self.orders + slot
        order.id = order_id
        order.account = account
        order.instrument = book.instrument
        order.connection = self.connection
        order.filled = 0
        self.index.add(entry, slot)
        return order

    def rest(self, book: Book, order: Order, price: int, traded: int) -> bool:
        """Puts an order that has just traded this much at the back of its queue, if it fits."""
        ladder = ladder_of(order.instrument, order.side)
        if unlikely(self.ladders[ladder].orders >= book.side_capacity or not self.has_room()):
            return False
        slot = self.prices.open(ladder, price)
        level = self.levels + slot
        if unlikely(level.count >= book.level_capacity or level.total > INT64_MAX - order.leaves):
            return False
        if unlikely(order.kind & Kind.ICEBERG):
            terms = self.terms + (order - self.orders)
            used = traded % terms.display if book.iceberg_entry == IcebergEntry.CARRY else 0
            terms.hidden = max(order.leaves - (terms.display - used), 0)
        self.enqueue(order, slot)
        return True

    def has_room(self) -> bool:
        """Whether the venue can keep the incoming order, which the index already counts."""
        if unlikely(self.index.count > self.room):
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
            self.stops += 1
            self.prices.must_look = True
            self.stop_arrivals += 1
            self.terms[own].arrival = self.stop_arrivals
            order.number = self.arrivals
        else:
            self.ladders[ladder_of(order.instrument, order.side)].orders += 1
            self.arrivals += 1
            order.number = self.arrivals
            hidden = self.hidden(order)
            level.hidden += hidden
            if unlikely(level.summed | self.books[order.instrument].funded):
                order.counted = Counted.HELD * self.books[order.instrument].funded
                self._recount(order, order.leaves, 0)
            self._show(order, order.leaves - hidden, 0)

    def withdraw(self, order: Order) -> None:
        """Takes an order out of its queue. It stays live, for the caller to enter or retire."""
        level = self.levels + order.level
        hidden = self.hidden(order)
        level.total -= order.leaves
        level.hidden -= hidden
        if unlikely(level.summed | order.counted):
            self._uncount(order, hidden)
        if unlikely(order.kind & Kind.STOP):
            self.books[order.instrument].stops -= 1
            self.stops -= 1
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
        self.index.remove(slot)
        order.leaves = 0
        order.behind = self.free_order
        self.free_order = slot

    def take(self, order: Order, qty: int, hidden_qty: int, trade: int) -> None:
        """Takes `qty` off an order where it stands, `hidden_qty` of it from the hidden part."""
        order.leaves -= qty
        if not order.level:
            return
        self.levels[order.level].total -= qty
        if unlikely(self.levels[order.level].summed | order.counted):
            self._recount(order, -qty, hidden_qty - qty)
        if unlikely(hidden_qty):
            self.levels[order.level].hidden -= hidden_qty
            self.terms[order - self.orders].hidden -= hidden_qty
        if qty > hidden_qty and not order.kind & Kind.STOP:
            self._show(order, order.leaves - self.hidden(order), trade)

    def _recount(self, order: Order, qty: int, shown: int) -> None:
        """Passes a change in a queued order's quantity on to all that counts it."""
        level = self.levels + order.level
        if level.summed:
            level.summed = False
            self.prices.outdate(self.prices.nodes + level.page)
        if order.counted & Counted.HELD:
            book, owner = self.books + order.instrument, self.accounts + order.account
            self.funds.hold(book, owner, order, level.price, qty)
        if order.counted & Counted.BY_OWNER:
            self.own.add(order - self.orders, qty, self.cost_to_buy(order, qty))
        if order.counted & Counted.IN_QUEUE:
            self.queues.add(order - self.orders, shown, 0)

    def _uncount(self, order: Order, hidden: int) -> None:
        self._recount(order, -order.leaves, hidden - order.leaves)
        if order.counted & Counted.BY_OWNER:
            self.own.remove(cython.address(self.accounts[order.account].tree), order - self.orders)
        if order.counted & Counted.IN_QUEUE:
            self.queues.remove(cython.address(self.levels[order.level].tree), order - self.orders)
        order.counted = 0

    def cost_to_buy(self, order: Order, qty: int) -> int:
        """Of part of a resting sell, on a book with assets; otherwise 0."""
        book = self.books + order.instrument
        return qty * cost_of(book, self.limit(order)) if book.funded and order.side else 0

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
        row = self.answer(order, event, detail, self.limit(order), qty)
        row.request = self.request if order.account == self.sender else 0
        return row

    def answer(self, order: Order, event: int, detail: int, price: int, qty: int) -> Report:
        """A report to the running request, about its own order."""
        row = self._row()
        row.id = order.id
        row.price = price
        row.qty = qty
        row.leaves = order.leaves
        row.trade = 0
        row.request = self.request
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

    def charge(self, account: int) -> None:
        """Puts the latest steps down to an account, and tells a server once they are many."""
        owed = self.accounts + account
        owed.steps += self.steps
        self.steps_taken += self.steps
        self.steps = 0
        if owed.steps >= CHARGED_STEPS:
            if self.serving:
                row = cython.cast("ChargeNotice*", self.notice(Notice.CHARGE, account, 0))
                row.steps = owed.steps
            owed.steps = 0

    def _show(self, order: Order, shown: int, trade: int) -> None:
        book = self.books + order.instrument
        book.seq += 1
        if unlikely(book.watched):
            self.describe(order, Notice.ORDER, shown, trade)

    def describe(self, order: Order, event: int, shown: int, trade: int) -> None:
        """Writes what the public may know of a resting order."""
        level = self.levels + order.level
        row = cython.cast("OrderNotice*", self.notice(event, 0, order.instrument))
        row.number = order.number
        row.side = order.side
        row.price = level.price
        row.shown = shown
        row.level_shown = level.total - level.hidden
        row.trade = trade
        row.seq = self.books[order.instrument].seq
