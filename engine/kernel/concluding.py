"""The end of every command: stops fire, the band moves, and watchers are told."""

from __future__ import annotations

import cython

if not cython.compiled:
    from pricetime.engine.kernel.breaker import centre_band
    from pricetime.engine.kernel.market import Market
    from pricetime.engine.kernel.stops import fire_stops
    from pricetime.engine.kernel.watch import publish
    from pricetime.engine.native import bit, lowest_bit
    from pricetime.engine.pools import Book, Order


def conclude(market: Market, book: Book) -> None:
    """A book without stops, a band or watchers has no need of it."""
    if book.stops:
        fire_stops(market, book)
    if book.band_bps:
        centre_band(book)
    if book.watched:
        publish(market, book)


def cancel_among_many(market: Market, order: Order, why: int) -> None:
    """No stop fires until `conclude_touched`."""
    book = market.books + order.instrument
    if book.stops | book.band_bps | book.watched:
        market.touched[order.instrument // 64] |= bit(order.instrument % 64)
        market.any_touched = True
    market.cancel(order, why)


def conclude_touched(market: Market) -> None:
    """In the order of listing."""
    if market.stops_held or not market.any_touched:
        return
    market.any_touched = False
    for word in range(market.book_count // 64 + 1):
        while market.touched[word]:
            place = lowest_bit(market.touched[word])
            market.touched[word] ^= bit(place)
            conclude(market, market.books + (64 * word + place))


def hold_stops(market: Market, held: bool) -> None:
    """Every book is concluded afterwards, since a snapshot does not say which were touched."""
    market.stops_held = held
    if not held:
        for instrument in range(1, market.book_count + 1):
            conclude(market, market.books + instrument)
        conclude_touched(market)
