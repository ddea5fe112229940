"""The compiled part of a snapshot: copies the orders out, puts them back, and hashes the state."""

from __future__ import annotations

from typing import Any

import cython

from pricetime.engine.records import Records

if not cython.compiled:
    from pricetime.engine.codes import MAX_PRICE, MAX_QTY, Bound, SelfTrade, Side, TimeInForce
    from pricetime.engine.controls import INT64_MAX, Kind
    from pricetime.engine.kernel.breaker import centre_band
    from pricetime.engine.kernel.iceberg import too_many_slices
    from pricetime.engine.kernel.market import Market
    from pricetime.engine.kernel.safeguards import guard
    from pricetime.engine.kernel.stops import enqueue_stop, forget_trades
    from pricetime.engine.native import Pool, address_of, clear, ladder_of
    from pricetime.engine.pools import GOLDEN, Order
    from pricetime.engine.saved import SavedOrder, SavedTerms


def _save(market: Market, order: Order, saved: SavedOrder, extra: SavedTerms) -> None:
    saved.id, saved.account, saved.instrument = order.id, order.account, order.instrument
    saved.price, saved.leaves, saved.filled = market.limit(order), order.leaves, order.filled
    saved.side, saved.kind, saved.stp, saved.tif = order.side, order.kind, order.stp, order.tif
    saved.number = order.number
    if order.kind & Kind.HAS_TERMS:
        terms = market.terms + (order - market.orders)
        extra.display, extra.hidden, extra.expire_ns = terms.display, terms.hidden, terms.expire_ns
        extra.stop = terms.stop if order.kind & Kind.STOP else 0
        extra.arrival = terms.arrival if order.kind & Kind.STOP else 0


def copy_orders(market: Market, order_array: Records, terms_array: Records) -> int:
    """In no useful order, since matching waits for this. Returns how many orders have terms."""
    if min(len(order_array), len(terms_array)) < market.index.count:
        raise ValueError("there is no room for the orders")
    orders = cython.cast("SavedOrder*", address_of(order_array))
    terms = cython.cast("SavedTerms*", address_of(terms_array))
    with cython.nogil:
        with_terms = _copy(market, orders, terms)
    return with_terms  # noqa: RET504


def _copy(market: Market, orders: Pool[SavedOrder], terms: Pool[SavedTerms]) -> int:
    count = with_terms = 0
    for slot in range(1, market.orders_used + 1):
        order = market.orders + slot
        if order.leaves:
            _save(market, order, orders + count, terms + with_terms)
            count += 1
            with_terms += order.kind & Kind.HAS_TERMS != 0
    return with_terms


def restore_orders(market: Market, order_array: Records, terms_array: Records) -> None:
    """Queues the orders in the order given. `terms_array` holds one for each that has terms."""
    orders = cython.cast("SavedOrder*", address_of(order_array))
    terms = cython.cast("SavedTerms*", address_of(terms_array))
    none = cython.declare(SavedTerms)
    clear(cython.address(none))
    with_terms = 0
    for place in range(len(order_array)):
        extra = cython.address(none)
        if orders[place].kind & Kind.HAS_TERMS:
            extra = terms + with_terms
            with_terms += 1
        if not _restore(market, orders + place, extra):
            raise ValueError(f"order {place + 1} could not be in a book")


def _restore(market: Market, saved: SavedOrder, extra: SavedTerms) -> bool:
    entry = market.index.find(saved.account, saved.id)
    if entry.slot or market.index.count >= market.pool_size or not _is_sound(market, saved, extra):
        return False
    order = market.admit(entry, market.books + saved.instrument, saved.account, saved.id)
    order.leaves, order.filled = saved.leaves, saved.filled
    order.side, order.kind, order.stp, order.tif = saved.side, saved.kind, saved.stp, saved.tif
    terms = market.terms + (order - market.orders)
    if order.kind & Kind.HAS_TERMS:
        terms.limit, terms.stop, terms.expire_ns = saved.price, extra.stop, extra.expire_ns
        terms.display, terms.hidden = extra.display, extra.hidden
    if order.kind & Kind.EXPIRES:
        market.expiries.add(order - market.orders)
    if order.kind & Kind.STOP:
        enqueue_stop(market, order)
        terms.arrival = extra.arrival
    else:
        ladder = ladder_of(order.instrument, order.side)
        level = market.prices.open(ladder, saved.price)
        if market.levels[level].total > INT64_MAX - order.leaves:
            return False
        market.enqueue(order, level)
    order.number = saved.number
    return True


def _is_sound(market: Market, saved: SavedOrder, extra: SavedTerms) -> bool:
    lasts = saved.tif == TimeInForce.GTC or saved.tif == TimeInForce.GTD
    if not saved.kind & Kind.STOP and (saved.kind & (Kind.MARKET | Kind.QUOTE) or not lasts):
        return False
    if (saved.kind & Kind.EXPIRES != 0) != (saved.tif == TimeInForce.GTD):
        return False
    if saved.kind & Kind.ICEBERG:
        if saved.kind & Kind.STOP or not 0 <= extra.hidden < saved.leaves:
            return False
        if too_many_slices(saved.leaves, extra.display):
            return False
    return (
        1 <= saved.instrument <= market.book_count
        and 1 <= saved.leaves <= MAX_QTY
        and 0 <= saved.filled <= MAX_QTY
        and -MAX_PRICE <= saved.price <= MAX_PRICE
        and -MAX_PRICE <= extra.stop <= MAX_PRICE
        and saved.side <= Side.SELL
        and saved.kind < 2 * Kind.EXPIRES
        and saved.stp <= SelfTrade.DECREMENT
        and saved.tif <= TimeInForce.GTD
    )


def derive_the_rest(market: Market) -> None:
    """Works out what a snapshot leaves out."""
    for number in range(1, market.book_count + 1):
        book = market.books + number
        forget_trades(book)
        centre_band(book)
        if book.auction_end_ns:
            market.books_due_ns = min(market.books_due_ns, book.auction_end_ns)
    for number in range(Bound.ACCOUNTS + 1):
        if market.accounts[number].disabled:
            guard(market.accounts + number)


def digest(market: Market) -> int:
    """A sum of hashes, so that it does not depend on which slot holds which order."""
    saved = cython.declare(SavedOrder)
    extra = cython.declare(SavedTerms)
    total = market.now_ns + GOLDEN * (market.trades + GOLDEN * market.arrivals)
    for slot in range(1, market.orders_used + 1):
        order = market.orders + slot
        if order.leaves:
            _save(market, order, cython.address(saved), cython.address(extra))
            value = _hash(0, cython.address(saved), 6)
            total += _hash(value, cython.address(extra), 5 if order.kind & Kind.HAS_TERMS else 0)
    for instrument in range(1, market.book_count + 1):
        book = market.books + instrument
        total += _hash(instrument * 4 + book.phase, book, 17)
    for number in range(Bound.ACCOUNTS + 1):
        account = market.accounts + number
        total += _hash(number * 4 + account.disabled * 2 + account.cancel_on_disconnect, account, 7)
    return total


def _hash(value: int, record: Any, count: int) -> int:
    """Folds in a record's first `count` words."""
    words = cython.cast("uint64_t*", record)
    for place in range(count):
        value = (value ^ words[place]) * GOLDEN
        value ^= value >> 29
    return value
