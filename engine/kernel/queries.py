"""Questions about the state. Each is answered between two commands, in rows and a closing row."""

from __future__ import annotations

import cython

if not cython.compiled:
    from pricetime.engine.codes import Channel
    from pricetime.engine.controls import INT64_MAX, Control, Kind, Notice
    from pricetime.engine.kernel.market import Market
    from pricetime.engine.kernel.watch import quote, status
    from pricetime.engine.native import ladder_of
    from pricetime.engine.pools import Book, Order
    from pricetime.engine.records import Command


def get_orders(market: Market, query: Command) -> None:
    """One order, or all of the account's, newest first."""
    if query.action == Control.GET_ORDER:
        if slot := market.index.find(query.account, query.id).slot:
            _open_order(market, market.orders + slot)
    else:
        slot = market.accounts[query.account].newest
        while slot:
            _open_order(market, market.orders + slot)
            slot = market.orders[slot].older
    row = market.notice(Notice.ORDERS_END, query.account, 0)
    row.id, row.trade = query.qty, query.stop


def get_depth(market: Market, query: Command) -> None:
    """Closes with the book's status, but with the last price in `leaves`."""
    instrument = max(query.instrument, 1)
    if instrument <= market.book_count:
        book = market.books + instrument
        _levels(market, book, query.price, False)
        row = status(market, book, Notice.DEPTH_END)
        row.leaves = book.last
    else:
        row = market.notice(Notice.DEPTH_END, 0, 0)
    row.account, row.id, row.trade = query.account, query.qty, query.stop


def show(market: Market, book: Book, channel: int) -> None:
    """The snapshot that starts a channel. Closes with the status, and the channel in `side`."""
    if channel == Channel.QUOTES:
        quote(market, book, Notice.ANSWER)
    else:
        _levels(market, book, INT64_MAX, channel == Channel.ORDERS)
    status(market, book, Notice.SHOW_END).side = channel


def _open_order(market: Market, order: Order) -> None:
    """An order has more to say than a report, so the spare fields carry it."""
    terms = market.terms + (order - market.orders)
    row = market.report(order, Notice.ANSWER, order.tif | order.stp << 4, order.filled)
    row.order_type = order.kind
    row.trade = terms.stop if order.kind & Kind.STOP else 0
    row.request = terms.display if order.kind & Kind.ICEBERG else 0
    row.time_ns = terms.expire_ns if order.kind & Kind.EXPIRES else 0


def _levels(market: Market, book: Book, count: int, by_order: bool) -> None:
    """Bids and then asks, best first: a row for each order, or for the first of each level."""
    for side in range(2):
        slot = market.ladders[ladder_of(book.instrument, side)].best
        left = count
        while slot and left > 0:
            place = market.levels[slot].first
            while place:
                order = market.orders + place
                market.describe(order, Notice.ANSWER, order.leaves - market.hidden(order), 0)
                place = order.behind if by_order else 0
            slot = market.prices.after(slot)
            left -= 1
