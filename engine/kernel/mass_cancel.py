"""Cancels many orders at once: some or all of an account's, or of a book's.

A search among an account's orders ends where the last one of its kind began, so no order is
passed over twice by the same kind.
"""

from __future__ import annotations

import cython

if not cython.compiled:
    from enum import IntEnum

    from pricetime.engine.codes import Detail, TimeInForce
    from pricetime.engine.controls import Kind, Rank
    from pricetime.engine.kernel.concluding import cancel_among_many, conclude_touched
    from pricetime.engine.kernel.market import Market
    from pricetime.engine.native import clear, ladder_of
    from pricetime.engine.pools import Book, Order, Sweep

    Among = IntEnum("Among", "EVERY_ORDER DAY_ORDERS OUT_OF_RANGE")

_SHORT_SEARCH = 64  # orders; one that passes over fewer is not worth remembering
_MOST_SWEEPS = 1 << 16


def cancel_orders(market: Market, account: int, instrument: int, side: int, why: int) -> None:
    """Instrument 0 is every instrument, and side -1 both sides. The newest goes first."""
    key = (account * 4 + side + 1) << 14 | instrument
    since = cython.declare(Sweep)
    clear(cython.address(since))
    if known := market.sweeps.find(key):
        since = cython.cast("Sweep*", market.sweeps.at(known))[0]
    slot, passed = market.accounts[account].newest, 0
    while slot and is_newer(market, market.orders + slot, since.arrivals, since.stop_arrivals):
        order = market.orders + slot
        slot = order.older
        if (not instrument or order.instrument == instrument) and (side < 0 or order.side == side):
            cancel_among_many(market, order, why)
        else:
            passed += 1
    market.steps += passed
    if known or passed >= _SHORT_SEARCH:
        _remember_sweep(market, key)
    conclude_touched(market)


def is_newer(market: Market, order: Order, arrivals: int, stop_arrivals: int) -> bool:
    if order.kind & Kind.STOP:
        return market.terms[order - market.orders].arrival > stop_arrivals
    return order.number > arrivals


def _remember_sweep(market: Market, key: int) -> None:
    if market.sweeps.count >= _MOST_SWEEPS:
        market.sweeps.empty()
    if slot := market.sweeps.claim(key):
        sweep = cython.cast("Sweep*", market.sweeps.at(slot))
        sweep.arrivals, sweep.stop_arrivals = market.arrivals, market.stop_arrivals


def cancel_in_book(market: Market, book: Book, among: Among) -> None:
    """Bids, asks and then stops, each in the order of priority. The caller concludes."""
    why = Detail.EXPIRED if among == Among.DAY_ORDERS else Detail.OPERATOR
    for rank in range(Rank.DUE):
        level = market.ladders[ladder_of(book.instrument, rank)].best
        while level:
            slot, level = market.levels[level].first, market.prices.after(level)
            while slot:
                order = market.orders + slot
                slot = order.behind
                if _is_among(market, book, order, among):
                    cancel_among_many(market, order, why)


def _is_among(market: Market, book: Book, order: Order, among: Among) -> bool:
    if among != Among.OUT_OF_RANGE:
        return among == Among.EVERY_ORDER or order.tif == TimeInForce.DAY
    queued_at = market.levels[order.level].price  # of a stop, its stop price
    limit = queued_at if order.kind & Kind.MARKET else market.limit(order)
    return min(queued_at, limit) < book.min_price or max(queued_at, limit) > book.max_price
