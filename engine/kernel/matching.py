"""Continuous matching, by price and then by place in the queue."""

from __future__ import annotations

import cython

if not cython.compiled:
    from pricetime.engine.codes import MAX_QTY, Detail, Event, OrderType, Phase, TimeInForce
    from pricetime.engine.controls import Kind
    from pricetime.engine.kernel.breaker import trip_breaker
    from pricetime.engine.kernel.fill_or_kill import can_fill
    from pricetime.engine.kernel.iceberg import refill
    from pricetime.engine.kernel.market import Market
    from pricetime.engine.kernel.self_trade import prevent_self_trade
    from pricetime.engine.native import key_of, ladder_of, unlikely
    from pricetime.engine.pools import ANY_KEY, Book, Ladder, Order


def enter(market: Market, book: Book, taker: Order) -> None:
    """Trades the incoming order, then rests or cancels what is left of it."""
    price = market.levels[0].price
    ladder = ladder_of(book.instrument, taker.side ^ 1)
    reach = ANY_KEY if taker.kind & Kind.MARKET else key_of(ladder, price)
    if unlikely(taker.tif == TimeInForce.FOK) and not can_fill(market, book, taker, ladder, reach):
        market.cancel(taker, Detail.KILLED)
        return
    if market.ladders[ladder].best_key <= reach and book.phase == Phase.CONTINUOUS:
        _sweep(market, book, taker, market.ladders + ladder, reach)
        if not taker.leaves:
            return
    if taker.tif == TimeInForce.IOC or taker.kind & Kind.MARKET:
        market.cancel(taker, Detail.UNFILLED)
    elif unlikely(not market.rest(book, taker, price)):
        market.cancel(taker, Detail.CAPACITY)


def _sweep(market: Market, book: Book, taker: Order, opposite: Ladder, reach: int) -> None:
    while taker.leaves and opposite.best_key <= reach:
        level = market.levels + opposite.best
        price = level.price
        if unlikely(not book.band_low <= price <= book.band_high):
            trip_breaker(market, book)
            return
        maker = market.orders + level.first
        if unlikely(taker.stp) and maker.account == taker.account:
            prevent_self_trade(market, maker, taker)
            continue
        hidden = market.hidden(maker)
        qty = min(taker.leaves, maker.leaves - hidden)
        record_trade(market, book, price)
        fill(market, maker, price, qty, 0, Detail.MAKER)
        fill(market, taker, price, qty, 0, Detail.TAKER)
        if unlikely(hidden) and maker.leaves == hidden:
            refill(market, maker)


def record_trade(market: Market, book: Book, price: int) -> None:
    market.trades += 1
    book.last = price
    book.unseen = True
    book.high = max(book.high, price)
    book.low = min(book.low, price)


def fill(market: Market, order: Order, price: int, qty: int, hidden_qty: int, role: int) -> None:
    """One side of a trade."""
    # Modifies can renew an order without end. No total quantity exceeds the cap, so it is harmless.
    order.filled = min(order.filled + qty, MAX_QTY)
    market.take(order, qty, hidden_qty, market.trades)
    row = market.report(order, Event.FILL, role, qty)
    row.price = price
    row.order_type = OrderType.LIMIT
    row.trade = market.trades
    if not order.leaves:
        market.retire(order)
