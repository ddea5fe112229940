"""Whether an account can afford an order. These are the last reasons to reject one."""

from __future__ import annotations

import cython

if not cython.compiled:
    from pricetime.engine.codes import MAX_AMOUNT, UNLIMITED, Detail, OrderType, Side
    from pricetime.engine.kernel.market import Market
    from pricetime.engine.kernel.tariff import cost_of, product
    from pricetime.engine.native import unlikely
    from pricetime.engine.pools import Book, Counted, Order
    from pricetime.engine.records import Command


def check_funds(market: Market, book: Book, order: Command, old: Order) -> int:
    """As if `old` were gone. If it passes, the balances that its trades will need exist."""
    is_limit = order.order_type == OrderType.LIMIT
    if unlikely(is_limit and order.price < 1):
        return Detail.BAD_PRICE
    units = product(order.qty, book.lot_units)
    cost = product(order.qty, cost_of(book, order.price)) if is_limit else 0
    if unlikely(max(units, cost) > MAX_AMOUNT):
        return Detail.TOO_LARGE

    old_qty = old.leaves if old.counted & Counted.HELD else 0
    more_units = units - old_qty * book.lot_units
    owner = market.accounts + order.account
    market.funds.find_pair(owner, order.account, book)
    base, quote = market.funds.at(owner.base_slot), market.funds.at(owner.quote_slot)
    if order.side == Side.SELL:
        if unlikely(max(quote.balance + cost, base.held + more_units - base.balance) > MAX_AMOUNT):
            return Detail.TOO_LARGE
        if more_units > market.funds.unspent(base, order.account, book.base):
            return Detail.NO_FUNDS
    else:
        more_cost = cost - (old_qty * cost_of(book, market.limit(old)) if old_qty else 0)
        position = base.balance + base.buying + more_units
        if unlikely(max(position, quote.held + more_cost - quote.balance) > MAX_AMOUNT):
            return Detail.TOO_LARGE
        if is_limit and more_cost > market.funds.unspent(quote, order.account, book.quote):
            return Detail.NO_FUNDS
        limits = market.funds.limits(book.base)
        most = base.max_balance if base.own_max_balance else limits.max_balance
        if most != UNLIMITED and position > most:
            return Detail.BALANCE_LIMIT
    if unlikely(not (base.asset and quote.asset)) and not open_both(market, book, order.account):
        return Detail.CAPACITY
    return Detail.NONE


def open_both(market: Market, book: Book, account: int) -> bool:
    if not market.funds.reserve(2):
        market.outgrown = True
        return False
    market.funds.open(account, book.base)
    market.funds.open(account, book.quote)
    return True
