"""The compiled part of a snapshot: copies the orders out, and puts them and the tables back."""

from __future__ import annotations

import cython

from pricetime.engine.records import Records

if not cython.compiled:
    from pricetime.engine.codes import (
        FEE_ACCOUNT,
        MAX_AMOUNT,
        MAX_PRICE,
        MAX_QTY,
        Bound,
        SelfTrade,
        TimeInForce,
    )
    from pricetime.engine.controls import INT64_MAX, Kind
    from pricetime.engine.kernel.breaker import centre_band
    from pricetime.engine.kernel.cover import open_both
    from pricetime.engine.kernel.growth import hold_nodes
    from pricetime.engine.kernel.iceberg import too_many_slices
    from pricetime.engine.kernel.market import Market
    from pricetime.engine.kernel.phases import phase_in_force
    from pricetime.engine.kernel.safeguards import guard
    from pricetime.engine.kernel.sessions import open_connection
    from pricetime.engine.kernel.stops import enqueue_stop, forget_trades
    from pricetime.engine.kernel.tariff import cost_of, product
    from pricetime.engine.native import Pool, address_of, clear, ladder_of
    from pricetime.engine.pools import Book, Order, PoolName
    from pricetime.engine.saved import SavedOrder, SavedTerms


def save_order(market: Market, order: Order, saved: SavedOrder, extra: SavedTerms) -> None:
    saved.id, saved.account, saved.instrument = order.id, order.account, order.instrument
    saved.price, saved.leaves, saved.filled = market.limit(order), order.leaves, order.filled
    saved.kind, saved.stp, saved.tif = order.kind, order.stp, order.tif
    saved.side = order.side | order.connection << 1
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
            save_order(market, order, orders + count, terms + with_terms)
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
    if len(order_array) > Bound.ORDERS or not market.hold_orders(len(order_array)):
        raise MemoryError(f"there is no memory for {len(order_array):,} orders")
    if len(terms_array) and not market.hold_terms(market.pool_size + 2):
        raise MemoryError("there is no memory for the orders' terms")
    for place in range(len(order_array)):
        if not (hold_nodes(market) and market.hold_accounts(orders[place].account)):
            raise MemoryError(f"there is no memory for order {place + 1:,}")
        extra = cython.address(none)
        if orders[place].kind & Kind.HAS_TERMS:
            extra = terms + with_terms
            with_terms += 1
        if not _restore(market, orders + place, extra):
            raise ValueError(f"order {place + 1} could not be in a book")


def _restore(market: Market, saved: SavedOrder, extra: SavedTerms) -> bool:
    entry = market.index.find(saved.account, saved.id)
    if entry.slot or not _is_sound(market, saved, extra):
        return False
    order = market.admit(entry, market.books + saved.instrument, saved.account, saved.id)
    order.leaves, order.filled = saved.leaves, saved.filled
    order.kind, order.stp, order.tif = saved.kind, saved.stp, saved.tif
    order.side, order.connection = saved.side & 1, saved.side >> 1
    terms = market.terms + (order - market.orders)
    if order.kind & Kind.HAS_TERMS:
        terms.limit, terms.stop, terms.expire_ns = saved.price, extra.stop, extra.expire_ns
        terms.display, terms.hidden = extra.display, extra.hidden
        market.terms_used = market.orders_used
    if order.kind & Kind.EXPIRES:
        market.expiries.add(order - market.orders)
    if order.kind & Kind.STOP:
        enqueue_stop(market, order)
        terms.arrival = extra.arrival
    else:
        book = market.books + order.instrument
        if book.funded and not (
            _is_affordable(book, saved) and open_both(market, book, order.account)
        ):
            return False
        ladder = ladder_of(order.instrument, order.side)
        level = market.prices.open(ladder, saved.price)
        if market.levels[level].total > INT64_MAX - order.leaves:
            return False
        market.enqueue(order, level)
    order.number = saved.number
    return True


def _is_affordable(book: Book, saved: SavedOrder) -> bool:
    if saved.price < 1:
        return False
    dearer = max(cost_of(book, saved.price), book.lot_units)
    return product(saved.leaves, dearer) <= MAX_AMOUNT


def _is_sound(market: Market, saved: SavedOrder, extra: SavedTerms) -> bool:
    lasts = saved.tif != TimeInForce.IOC and saved.tif != TimeInForce.FOK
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
        and saved.side >> 1 <= Bound.CONNECTIONS
        and saved.kind < 2 * Kind.EXPIRES
        and saved.stp <= SelfTrade.DECREMENT
        and saved.tif <= TimeInForce.DAY
    )


def restore_connection(market: Market, account: int, number: int) -> None:
    """Makes the next record of its table, for the caller to fill."""
    count = market.connections.count
    known = 1 <= number <= Bound.CONNECTIONS and market.hold_accounts(account)
    if (
        not (known and open_connection(market, account, number))
        or count == market.connections.count
    ):
        raise ValueError(f"account {account} could not have a connection {number}")


def restore_balance(market: Market, holder: int, asset: int) -> None:
    """Likewise."""
    if not (holder <= FEE_ACCOUNT and 1 <= asset <= market.funds.asset_count):
        raise ValueError(f"there could be no balance of asset {asset} for holder {holder}")
    if market.funds.find(holder, asset).asset:
        raise ValueError(f"holder {holder} has two balances of asset {asset}")
    if not (market.funds.reserve(1) and market.hold_accounts(min(holder, Bound.ACCOUNTS))):
        raise MemoryError("there is no memory for the balances")
    market.funds.open(holder, asset)


def derive_the_rest(market: Market) -> None:
    """Works out what a snapshot leaves out."""
    market.prices.must_look = True
    for number in range(1, market.book_count + 1):
        book = market.books + number
        book.phase = phase_in_force(market, book)
        forget_trades(book)
        centre_band(book)
        if book.auction_end_ns:
            market.books_due_ns = min(market.books_due_ns, book.auction_end_ns)
    for number in range(market.memory.count(PoolName.ACCOUNTS)):
        if market.accounts[number].disabled:
            guard(market.accounts + number)
