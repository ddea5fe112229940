"""Quotes, phases and auction indications, for the books that somebody is watching."""

from __future__ import annotations

import cython

if not cython.compiled:
    from pricetime.engine.codes import Phase
    from pricetime.engine.controls import INDICATION_NS, NEVER, NO_PRICE, Notice, Rank
    from pricetime.engine.kernel.clearing import clearing_price
    from pricetime.engine.kernel.market import Market
    from pricetime.engine.native import Pool, ladder_of
    from pricetime.engine.notices import StatusNotice
    from pricetime.engine.pools import Book


def publish(market: Market, book: Book) -> None:
    """Called after each command on a watched book."""
    if _update_quote(market, book):
        quote(market, book, Notice.QUOTE)
    if book.phase != book.shown_phase or book.auction_end_ns != book.shown_end_ns or book.replanned:
        book.replanned = False
        book.shown_phase, book.shown_end_ns = book.phase, book.auction_end_ns
        status(market, book, Notice.STATUS)
    elif book.phase == Phase.AUCTION and not book.indicate_ns:
        # An indication is a search over the crossed levels, too dear to make for every order.
        wait_ns = INDICATION_NS - market.now_ns % INDICATION_NS
        book.indicate_ns = market.now_ns + min(wait_ns, NEVER - market.now_ns)
        market.books_due_ns = min(market.books_due_ns, book.indicate_ns)


def watch(market: Market, book: Book, on: bool) -> None:
    book.watched, book.replanned = on, False
    book.shown_phase, book.shown_end_ns = book.phase, book.auction_end_ns
    _update_quote(market, book)


def _update_quote(market: Market, book: Book) -> bool:
    """Level 0 has no quantity, so it stands in for an empty side."""
    bid = market.levels + market.ladders[ladder_of(book.instrument, Rank.BIDS)].best
    ask = market.levels + market.ladders[ladder_of(book.instrument, Rank.ASKS)].best
    bid_qty, ask_qty = bid.total - bid.hidden, ask.total - ask.hidden
    bid_price, ask_price = bid.price if bid_qty else NO_PRICE, ask.price if ask_qty else NO_PRICE
    changed = (
        bid_price != book.bid
        or bid_qty != book.bid_qty
        or ask_price != book.ask
        or ask_qty != book.ask_qty
    )
    book.bid, book.bid_qty, book.ask, book.ask_qty = bid_price, bid_qty, ask_price, ask_qty
    return changed


def quote(market: Market, book: Book, event: int) -> None:
    row = cython.cast("QuoteNotice*", market.notice(event, 0, book.instrument))
    row.bid, row.bid_qty, row.ask, row.ask_qty = book.bid, book.bid_qty, book.ask, book.ask_qty
    row.seq = book.seq


def status(market: Market, book: Book, event: int) -> StatusNotice:
    qty = 0
    price = indication(market, book, cython.address(qty))
    return write_status(market, book, event, price, qty)


def indication(market: Market, book: Book, qty: Pool[int]) -> int:
    return clearing_price(market, book, qty) if book.phase == Phase.AUCTION else NO_PRICE


def write_status(market: Market, book: Book, event: int, price: int, qty: int) -> StatusNotice:
    row: StatusNotice = cython.cast("StatusNotice*", market.notice(event, 0, book.instrument))
    row.phase, row.seq = book.phase, book.seq
    row.indicative_price, row.indicative_qty = price, qty
    row.auction_end_ns = book.auction_end_ns
    row.next_phase, row.next_ns = book.next_phase, book.next_ns
    return row
