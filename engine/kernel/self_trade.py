"""What happens in place of a trade between two orders of one account."""

from __future__ import annotations

import cython

if not cython.compiled:
    from pricetime.engine.codes import Detail, SelfTrade
    from pricetime.engine.kernel.market import Market
    from pricetime.engine.pools import Order


def prevent_self_trade(market: Market, maker: Order, taker: Order) -> None:
    if taker.stp == SelfTrade.DECREMENT:
        qty = min(maker.leaves, taker.leaves)
        market.reduce(maker, qty, Detail.SELF_TRADE)
        market.reduce(taker, qty, Detail.SELF_TRADE)
        return
    if taker.stp != SelfTrade.CANCEL_TAKER:
        market.cancel(maker, Detail.SELF_TRADE)
    if taker.stp != SelfTrade.CANCEL_MAKER:
        market.cancel(taker, Detail.SELF_TRADE)
