"""Time, which arrives as a command: orders expire, and timed auctions end."""

from __future__ import annotations

import cython

if not cython.compiled:
    from pricetime.engine.codes import Detail, Phase
    from pricetime.engine.controls import NEVER, Notice
    from pricetime.engine.kernel.concluding import cancel_among_many, conclude, conclude_touched
    from pricetime.engine.kernel.market import Market
    from pricetime.engine.kernel.phases import set_phase
    from pricetime.engine.kernel.watch import status


def advance(market: Market, time_ns: int) -> None:
    """Moves the clock, never back, stopping wherever something is due on the way."""
    time_ns = max(market.now_ns, min(time_ns, NEVER - 1))
    if next_due_ns(market) <= time_ns:
        market.expiries.gather(time_ns)
        while (due_ns := next_due_ns(market)) <= time_ns:
            # Version 1 of the rules took the whole step at once.
            market.now_ns = max(market.now_ns, due_ns) if market.rules > 1 else time_ns
            _expire(market)
            _look_at_timers(market)
        market.expiries.release()
    market.now_ns = time_ns


def set_clock(market: Market, time_ns: int) -> None:
    """Only ever back. Orders keep their expiries, and timed auctions the time they had left."""
    back_ns = market.now_ns - max(time_ns, 0)
    if back_ns <= 0:
        return
    market.now_ns -= back_ns
    market.books_due_ns = market.now_ns + 1
    for instrument in range(1, market.book_count + 1):
        book = market.books + instrument
        book.indicate_ns = 0
        if book.auction_end_ns:
            book.auction_end_ns = max(book.auction_end_ns - back_ns, 1)
            conclude(market, book)


def next_due_ns(market: Market) -> int:
    """When the clock next has something to do."""
    return min(market.expiries.next_ns(), market.books_due_ns)


def _expire(market: Market) -> None:
    """Before anything else of the same moment, so that no order trades at its expiry."""
    while market.expiries.next_ns() <= market.now_ns:
        cancel_among_many(market, market.orders + market.expiries.first(), Detail.EXPIRED)
    conclude_touched(market)


def _look_at_timers(market: Market) -> None:
    if market.books_due_ns > market.now_ns:
        return
    market.books_due_ns = NEVER
    for instrument in range(1, market.book_count + 1):
        book = market.books + instrument
        if 0 < book.auction_end_ns <= market.now_ns:
            set_phase(market, book, Phase.CONTINUOUS)
        if 0 < book.indicate_ns <= market.now_ns:
            book.indicate_ns = 0
            if book.watched and book.phase == Phase.AUCTION:
                status(market, book, Notice.STATUS)
        market.books_due_ns = min(
            market.books_due_ns, book.auction_end_ns or NEVER, book.indicate_ns or NEVER
        )
