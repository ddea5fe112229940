"""Foresees, without changing anything, whether matching would fill an order whole."""

from __future__ import annotations

import cython

if not cython.compiled:
    from pricetime.engine.codes import SelfTrade
    from pricetime.engine.kernel.market import Market
    from pricetime.engine.native import key_of
    from pricetime.engine.pools import Book, Order


def can_fill(market: Market, book: Book, taker: Order, ladder: int, reach: int) -> bool:
    needed = taker.leaves
    slot = market.ladders[ladder].best
    while slot:
        level = market.levels + slot
        if (
            key_of(ladder, level.price) > reach
            or not book.band_low <= level.price <= book.band_high
        ):
            return False
        if taker.stp == SelfTrade.NONE:
            needed -= level.total
        else:
            # Refills join the back, so hidden quantity counts only after the whole queue is passed.
            hidden = level.hidden
            place = level.first
            while place and needed > 0:
                maker = market.orders + place
                if maker.account != taker.account:
                    needed -= maker.leaves - market.hidden(maker)
                elif taker.stp == SelfTrade.CANCEL_MAKER:
                    hidden -= market.hidden(maker)
                else:
                    return False
                place = maker.behind
            needed -= hidden
        if needed <= 0:
            return True
        slot = market.prices.after(slot)
    return False
