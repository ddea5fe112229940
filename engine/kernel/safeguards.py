"""An account's limits on size, notional and open orders, and its kill switch."""

from __future__ import annotations

import cython

if not cython.compiled:
    from pricetime.engine.codes import MAX_PRICE, MAX_QTY, Detail, Flag, OrderType, SelfTrade, Side
    from pricetime.engine.kernel.fill_or_kill import others_within
    from pricetime.engine.kernel.market import Market
    from pricetime.engine.kernel.sums import count_own, survey, total_within
    from pricetime.engine.native import key_of, ladder_of, widen
    from pricetime.engine.pools import ANY_KEY, Account, Book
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
        if _could_pass(market, book, order, min(steps // order.qty, MAX_PRICE)):
            return Detail.NOTIONAL_LIMIT
    if is_new and account.max_orders and account.orders >= account.max_orders:
        return Detail.ORDER_LIMIT
    return Detail.NONE


def _could_pass(market: Market, book: Book, order: Command, most: int) -> bool:
    """Whether its own price, or one that it would trade at, is further from zero than `most`."""
    is_market = order.order_type == OrderType.MARKET
    price = order.stop if is_market else order.price
    if max(price, -price) > most:
        return True
    ladder = ladder_of(book.instrument, order.side ^ 1)
    top = market.ladders + ladder
    if order.flags & Flag.STOP or top.best_key > (ANY_KEY if is_market else key_of(ladder, price)):
        return False
    price = market.levels[top.best].price
    if max(price, -price) > most:
        return True
    if not is_market:
        return False
    edge = key_of(ladder, most if order.side == Side.BUY else -most)
    found = survey(market, ladder, edge, order.qty)
    if found.level:
        # Orders that the sender would cancel give it nothing.
        if order.stp != SelfTrade.CANCEL_MAKER:
            return False
        if not count_own(market, order.account):
            return True
        if others_within(market, order.account, ladder, edge).qty >= order.qty:
            return False
        found.qty = total_within(market, ladder, edge)
    return survey(market, ladder, ANY_KEY, found.qty + 1).level != 0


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
