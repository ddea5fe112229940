"""Orders that show one slice at a time."""

from __future__ import annotations

import cython

if not cython.compiled:
    from pricetime.engine.codes import Bound
    from pricetime.engine.kernel.market import Market
    from pricetime.engine.native import ladder_of
    from pricetime.engine.pools import Order


def too_many_slices(qty: int, display: int) -> bool:
    return (qty - 1) // Bound.SLICES >= display


def refill(market: Market, order: Order) -> None:
    """The next slice joins the back under a new number, so the feed cannot tell it from others."""
    price = market.limit(order)
    ladder = ladder_of(order.instrument, order.side)
    terms = market.terms + (order - market.orders)
    market.withdraw(order)
    terms.hidden = max(order.leaves - terms.display, 0)
    market.enqueue(order, market.prices.open(ladder, price))
