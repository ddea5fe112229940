"""Continuous matching, by price and then by place in the queue."""

from __future__ import annotations

import cython

if not cython.compiled:
    from pricetime.engine.codes import MAX_QTY, Detail, Event, OrderType, Phase, TimeInForce
    from pricetime.engine.controls import Kind, Notice
    from pricetime.engine.kernel.breaker import trip_breaker
    from pricetime.engine.kernel.fill_or_kill import can_fill, has_budget
    from pricetime.engine.kernel.iceberg import refill
    from pricetime.engine.kernel.market import Market
    from pricetime.engine.kernel.self_trade import prevent_self_trade
    from pricetime.engine.kernel.tariff import cost_of
    from pricetime.engine.native import key_of, ladder_of, put_wide, unlikely
    from pricetime.engine.pools import ANY_KEY, Book, Ladder, Order


def enter(market: Market, book: Book, taker: Order) -> None:
    """Trades the incoming order, then rests or cancels what is left of it."""
    price = market.levels[0].price
    ladder = ladder_of(book.instrument, taker.side ^ 1)
    reach = ANY_KEY if unlikely(taker.kind & Kind.MARKET) else key_of(ladder, price)
    if unlikely(taker.tif == TimeInForce.FOK) and not can_fill(market, book, taker, ladder, reach):
        market.cancel(taker, Detail.KILLED)
        return
    traded = 0
    if unlikely(market.ladders[ladder].best_key <= reach) and book.phase == Phase.CONTINUOUS:
        traded = _sweep(market, book, taker, market.ladders + ladder, reach)
        if not taker.leaves:
            return
    if taker.tif == TimeInForce.IOC or taker.kind & Kind.MARKET:
        market.cancel(taker, Detail.UNFILLED)
    elif unlikely(not market.rest(book, taker, price, traded)):
        market.cancel(taker, Detail.CAPACITY)


def _sweep(market: Market, book: Book, taker: Order, opposite: Ladder, reach: int) -> int:
    """Returns how much it traded."""
    traded = budget = 0
    budgeted = has_budget(book, taker)
    if unlikely(budgeted):
        budget = market.funds.available(taker.account, book.quote)
    while taker.leaves and opposite.best_key <= reach:
        level = market.levels + opposite.best
        price = level.price
        if unlikely(not book.band_low <= price <= book.band_high):
            trip_breaker(market, book)
            break
        maker = market.orders + level.first
        if unlikely(taker.stp) and maker.account == taker.account:
            prevent_self_trade(market, maker, taker)
            continue
        hidden = market.hidden(maker)
        qty = min(taker.leaves, maker.leaves - hidden)
        if unlikely(budgeted):
            cost = cost_of(book, price)
            if budget < cost:
                market.cancel(taker, Detail.NO_FUNDS)
                break
            qty = qty if qty * cost <= budget else budget // cost
            budget -= qty * cost
        traded += qty
        record_trade(market, book, price)
        fill(market, book, maker, price, qty, 0, Detail.MAKER)
        fill(market, book, taker, price, qty, 0, Detail.TAKER)
        if unlikely(hidden) and maker.leaves == hidden:
            refill(market, maker)
    return traded


def record_trade(market: Market, book: Book, price: int) -> None:
    market.trades += 1
    book.last = price
    book.unseen = True
    book.high = max(book.high, price)
    book.low = min(book.low, price)


def fill(
    market: Market, book: Book, order: Order, price: int, qty: int, hidden_qty: int, role: int
) -> None:
    """One side of a trade."""
    # Modifies can renew an order without end. No total quantity exceeds the cap, so it is harmless.
    order.filled = min(order.filled + qty, MAX_QTY)
    market.take(order, qty, hidden_qty, market.trades)
    row = market.report(order, Event.FILL, role, qty)
    row.price = price
    row.order_type = OrderType.LIMIT
    row.trade = market.trades
    if unlikely(book.funded):
        _pay(market, book, order, price, qty, role)
    if not order.leaves:
        market.retire(order)


def _pay(market: Market, book: Book, order: Order, price: int, qty: int, role: int) -> None:
    fee = market.funds.trade(book, order, price, qty, role == Detail.MAKER)
    market.accounts[order.account].has_funds = True
    row = cython.cast("FeeNotice*", market.notice(Notice.FEE, order.account, order.instrument))
    row.id, row.trade, row.asset = order.id, market.trades, book.quote
    put_wide(cython.address(row.fee), fee)
