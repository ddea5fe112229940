"""Stop orders. They wait on ladders of their own, so looking at them costs four comparisons."""

from __future__ import annotations

import cython

if not cython.compiled:
    from pricetime.engine.codes import Detail, Event, Phase, Side, Trigger
    from pricetime.engine.controls import INT64_MAX, NO_PRICE, Kind, Rank
    from pricetime.engine.kernel.checks import as_command, check_owner
    from pricetime.engine.kernel.market import Market
    from pricetime.engine.kernel.matching import enter
    from pricetime.engine.native import key_of, ladder_of, unlikely
    from pricetime.engine.pools import Book, Ladder, Order
    from pricetime.engine.records import Command


def wait(market: Market, book: Book, order: Order) -> None:
    """Sets a newly arrived stop aside."""
    if book.stops >= book.side_capacity or not market.has_room():
        market.cancel(order, Detail.CAPACITY)
        return
    forget_trades(book)
    enqueue_stop(market, order)


def enqueue_stop(market: Market, order: Order) -> None:
    trigger = Trigger.QUOTE if order.kind & Kind.QUOTE else Trigger.TRADE
    ladder = _ladder(order.instrument, trigger, order.side)
    stop = market.terms[order - market.orders].stop
    market.enqueue(order, market.prices.open(ladder, stop))


def fire_stops(market: Market, book: Book) -> None:
    due = market.ladders + ladder_of(book.instrument, Rank.DUE)
    _look(market, book)
    if unlikely(due.best):
        _run_cascade(market, book, due)


def _run_cascade(market: Market, book: Book, due: Ladder) -> None:
    while due.best:
        order = market.orders + market.levels[due.best].first
        market.withdraw(order)
        if book.phase != Phase.CONTINUOUS:
            enqueue_stop(market, order)  # the cascade tripped the breaker
            market.steps += 16
            continue
        market.levels[0].price = market.limit(order)
        order.kind &= ~(Kind.STOP | Kind.QUOTE)
        market.report(order, Event.TRIGGERED, Detail.NONE, order.leaves)
        if why := _check_firing(market, book, order):
            market.cancel(order, why)
        else:
            enter(market, book, order)
        _look(market, book)


def _check_firing(market: Market, book: Book, order: Order) -> int:
    """Version 1 of the rules tested a stop only as it arrived, and had no funds."""
    if not (book.funded or (market.rules > 1 and market.accounts[order.account].guarded)):
        return Detail.NONE
    command = cython.declare(Command)
    as_command(market, order, cython.address(command))
    return check_owner(market, book, cython.address(command), order - market.orders)


def forget_trades(book: Book) -> None:
    """From here on, of the trades so far, only the last can make a stop due."""
    book.unseen = True
    book.high = book.last
    book.low = INT64_MAX if book.last == NO_PRICE else book.last


def _ladder(instrument: int, trigger: int, side: int) -> int:
    return ladder_of(instrument, Rank.STOPS + 2 * trigger + (side ^ 1))


def _look(market: Market, book: Book) -> None:
    if book.phase != Phase.CONTINUOUS:
        return
    if unlikely(book.unseen) and book.last != NO_PRICE:
        _collect(market, book, Trigger.TRADE, Side.BUY, book.high)
        _collect(market, book, Trigger.TRADE, Side.SELL, book.low)
        forget_trades(book)
        book.unseen = False
    if ask := market.ladders[ladder_of(book.instrument, Rank.ASKS)].best:
        _collect(market, book, Trigger.QUOTE, Side.BUY, market.levels[ask].price)
    if bid := market.ladders[ladder_of(book.instrument, Rank.BIDS)].best:
        _collect(market, book, Trigger.QUOTE, Side.SELL, market.levels[bid].price)


def _collect(market: Market, book: Book, trigger: int, side: int, price: int) -> None:
    """Moves the stops that this price makes due to the back of the one queue."""
    ladder = _ladder(book.instrument, trigger, side)
    while unlikely(market.ladders[ladder].best_key <= key_of(ladder, price)):
        _make_due(market, book, market.ladders[ladder].best)


def _make_due(market: Market, book: Book, level: int) -> None:
    order = market.orders + market.levels[level].first
    market.withdraw(order)
    market.enqueue(order, market.prices.open(ladder_of(book.instrument, Rank.DUE), 0))
