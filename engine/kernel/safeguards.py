"""An account's limits on size, notional and open orders, and its kill switch."""

from __future__ import annotations

import cython

if not cython.compiled:
    from pricetime.engine.codes import MAX_PRICE, MAX_QTY, Detail, Flag, OrderType, SelfTrade, Side
    from pricetime.engine.kernel.market import Market
    from pricetime.engine.native import ladder_of, widen
    from pricetime.engine.pools import Account, Book
    from pricetime.engine.records import Command


def guard(account: Account) -> None:
    """Sums the limits up in one flag, which is all that an unlimited account's orders look at."""
    limits = account.max_orders | account.size_digits | account.notional_digits
    account.guarded = limits != 0 or account.disabled


def check_account(market: Market, book: Book, order: Command, is_new: bool) -> int:
    account = market.accounts + order.account
    if account.disabled:
        return Detail.ACCOUNT_DISABLED
    if account.size_digits:
        power = account.size_power - book.lot_power
        if order.qty > _quotient(account.size_digits, power, book.lot_digits):
            return Detail.SIZE_LIMIT
    if account.notional_digits:
        power = account.notional_power - book.tick_power - book.lot_power
        steps = _quotient(account.notional_digits, power, book.tick_digits * book.lot_digits)
        if widen(_valuation(market, book, order)) * order.qty > steps:
            return Detail.NOTIONAL_LIMIT
    if is_new and account.max_orders and account.orders >= account.max_orders:
        return Detail.ORDER_LIMIT
    return Detail.NONE


def _valuation(market: Market, book: Book, order: Command) -> int:
    """The largest price, by size, at which the order could trade as the book stands."""
    is_market = order.order_type == OrderType.MARKET
    price = order.stop if is_market else order.price
    if order.flags & Flag.STOP:
        return max(price, -price)
    value = max(price, -price)
    needed = order.qty
    slot = market.ladders[ladder_of(book.instrument, order.side ^ 1)].best
    while slot and needed > 0:
        price = market.levels[slot].price
        if not is_market and (
            price > order.price if order.side == Side.BUY else price < order.price
        ):
            break
        value = max(value, price, -price)
        needed -= _takeable(market, order, slot, needed)
        slot = market.prices.after(slot)
    return value


def _takeable(market: Market, order: Command, slot: int, needed: int) -> int:
    """What a level gives towards `needed`. Orders that the sender would cancel give nothing."""
    if order.stp != SelfTrade.CANCEL_MAKER:
        return market.levels[slot].total
    found = 0
    place = market.levels[slot].first
    while place and found < needed:
        if market.orders[place].account != order.account:
            found += market.orders[place].leaves
        place = market.orders[place].behind
    return found


def _quotient(digits: int, power: int, divisor: int) -> int:
    """digits * 10**power // divisor, by long division; or, if larger, more than any order."""
    top = widen(MAX_PRICE) * MAX_QTY
    whole, rest = widen(digits) // divisor, widen(digits) % divisor
    for _ in range(-power):
        whole //= 10
    for _ in range(power):
        if whole > top:
            break
        whole, rest = whole * 10 + rest * 10 // divisor, rest * 10 % divisor
    return whole
