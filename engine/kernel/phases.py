"""What acts on whole books: phases, the clock, mass cancels, and the end of every command."""

from __future__ import annotations

import cython

if not cython.compiled:
    from pricetime.engine.codes import Detail, Phase
    from pricetime.engine.controls import NEVER, Notice
    from pricetime.engine.kernel.auction import uncross
    from pricetime.engine.kernel.breaker import centre_band
    from pricetime.engine.kernel.market import Market
    from pricetime.engine.kernel.stops import fire_stops, forget_trades
    from pricetime.engine.kernel.watch import publish, status
    from pricetime.engine.native import bit, lowest_bit
    from pricetime.engine.pools import Book, Order


def settle(market: Market, book: Book) -> None:
    """Finishes a command. A book without stops, a band or watchers has no need of it."""
    if book.stops:
        fire_stops(market, book)
    if book.band_bps:
        centre_band(book)
    if book.watched:
        publish(market, book)


def set_phase(market: Market, book: Book, phase: int) -> None:
    book.auction_end_ns = 0
    if phase == Phase.CONTINUOUS:
        uncross(market, book)
        forget_trades(book)
        centre_band(book)
    book.phase = phase
    settle(market, book)


def cancel_orders(market: Market, account: int, instrument: int, side: int, why: int) -> None:
    """Instrument 0 is every instrument, and side -1 both sides."""
    _cancel_owned(market, account, instrument, side, why)
    _settle_touched(market)


def disconnect(market: Market, first: int, last: int) -> None:
    """Of a range of accounts. No stop fires until all of their orders are gone."""
    for number in range(first, last + 1):
        if market.accounts[number].cancel_on_disconnect:
            market.accounts[number].cancel_on_disconnect = False
            _cancel_owned(market, number, 0, -1, Detail.DISCONNECTED)
    _settle_touched(market)


def _cancel_owned(market: Market, account: int, instrument: int, side: int, why: int) -> None:
    """Newest first."""
    slot = market.accounts[account].newest
    while slot:
        order = market.orders + slot
        slot = order.older
        if (not instrument or order.instrument == instrument) and (side < 0 or order.side == side):
            _cancel_among_many(market, order, why)


def advance(market: Market, time_ns: int) -> None:
    """Moves the clock, never back. Orders expire first, so that none trades after its time."""
    market.now_ns = max(market.now_ns, min(time_ns, NEVER - 1))
    if market.expiries.next_ns() <= market.now_ns:
        while market.expiries.next_ns() <= market.now_ns:
            _cancel_among_many(market, market.orders + market.expiries.heap[1], Detail.EXPIRED)
        _settle_touched(market)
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


def next_due_ns(market: Market) -> int:
    """When the clock next has something to do."""
    return min(market.expiries.next_ns(), market.books_due_ns)


def _cancel_among_many(market: Market, order: Order, why: int) -> None:
    market.touched[order.instrument // 64] |= bit(order.instrument % 64)
    market.cancel(order, why)


def _settle_touched(market: Market) -> None:
    for word in range(market.book_count // 64 + 1):
        while market.touched[word]:
            place = lowest_bit(market.touched[word])
            market.touched[word] ^= bit(place)
            settle(market, market.books + (64 * word + place))
