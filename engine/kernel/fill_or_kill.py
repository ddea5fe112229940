"""Foresees, without changing anything, whether matching would fill an order whole."""

from __future__ import annotations

import cython

if not cython.compiled:
    from pricetime.engine.codes import SelfTrade, Side
    from pricetime.engine.controls import Kind
    from pricetime.engine.kernel.market import Market
    from pricetime.engine.kernel.sums import count_own, shown_ahead, survey
    from pricetime.engine.kernel.tariff import cost_of
    from pricetime.engine.native import key_of
    from pricetime.engine.pools import MORE_THAN_ALL, Book, Order, Survey


def can_fill(market: Market, book: Book, taker: Order, ladder: int, reach: int) -> bool:
    top = market.ladders + ladder
    if not top.best or not book.band_low <= market.levels[top.best].price <= book.band_high:
        return False
    reach = min(reach, key_of(ladder, book.band_high if taker.side == Side.BUY else book.band_low))
    found = survey(market, ladder, reach, taker.leaves)
    if not found.level:
        return False
    last = market.levels[found.level].key
    own = market.orders + 0
    if taker.stp != SelfTrade.NONE:
        if not count_own(market, taker.account):
            return False
        own = market.orders + market.own.first(market.accounts[taker.account].tree, ladder)
    if own.level and market.levels[own.level].key <= last:
        if taker.stp == SelfTrade.CANCEL_MAKER:
            return _fills_from_others(market, book, taker, ladder, reach)
        if not _fills_before(market, taker, ladder, own):
            return False
    return _can_pay(market, book, taker, found, market.levels[found.level].price)


def others_within(market: Market, account: int, ladder: int, reach: int) -> Survey:
    """Without the account's own orders, which `count_own` must have counted."""
    found = survey(market, ladder, reach, MORE_THAN_ALL)
    own = market.own.within(market.accounts[account].tree, ladder, reach)
    found.qty -= own.qty
    found.cost -= own.cost
    return found


def _fills_before(market: Market, taker: Order, ladder: int, own: Order) -> bool:
    """Refills join the back, so only what is shown counts in the queue of its own first order."""
    level = market.levels + own.level
    needed = taker.leaves - survey(market, ladder, level.key - 1, MORE_THAN_ALL).qty
    others = level.total - level.hidden - (own.leaves - market.hidden(own))
    return needed <= others and needed <= shown_ahead(market, own)


def _fills_from_others(market: Market, book: Book, taker: Order, ladder: int, reach: int) -> bool:
    if others_within(market, taker.account, ladder, reach).qty < taker.leaves:
        return False
    if not has_budget(book, taker):
        return True
    low = market.ladders[ladder].best_key
    while low < reach:
        middle = low + (reach - low) // 2
        if others_within(market, taker.account, ladder, middle).qty < taker.leaves:
            low = middle + 1
        else:
            reach = middle
    found = others_within(market, taker.account, ladder, reach)
    return _can_pay(market, book, taker, found, reach - key_of(ladder, 0))


def has_budget(book: Book, taker: Order) -> bool:
    """A market buy holds nothing, so it pays as it goes."""
    return book.funded != 0 and taker.kind & Kind.MARKET != 0 and taker.side == Side.BUY


def _can_pay(market: Market, book: Book, taker: Order, found: Survey, last_price: int) -> bool:
    if not has_budget(book, taker):
        return True
    cost = found.cost - (found.qty - taker.leaves) * cost_of(book, last_price)
    return cost <= market.funds.available(taker.account, book.quote)
