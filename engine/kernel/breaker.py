"""The circuit breaker: a timed auction in place of a trade far from the reference price."""

from __future__ import annotations

import cython

if not cython.compiled:
    from pricetime.engine.codes import MAX_PRICE, Phase
    from pricetime.engine.controls import NEVER, NO_PRICE, Notice
    from pricetime.engine.kernel.market import Market
    from pricetime.engine.kernel.watch import status
    from pricetime.engine.native import widen
    from pricetime.engine.pools import Book


def centre_band(book: Book) -> None:
    """Called only between commands, so that a cascade of stops cannot drag the band along."""
    reference = book.reference if book.last == NO_PRICE else book.last
    if not book.band_bps or reference == NO_PRICE:
        book.band_low, book.band_high = -MAX_PRICE, MAX_PRICE
        return
    width = widen(max(reference, -reference)) * book.band_bps // 10_000
    width = max(1, min(width, 2 * MAX_PRICE))
    book.band_low, book.band_high = reference - width, reference + width


def trip_breaker(market: Market, book: Book) -> None:
    book.phase = book.own_phase = Phase.AUCTION
    book.auction_end_ns = market.now_ns + min(book.auction_ns, NEVER - market.now_ns)
    market.books_due_ns = min(market.books_due_ns, book.auction_end_ns)
    if book.watched:
        status(market, book, Notice.STATUS)  # before the order that tripped it crosses the book
