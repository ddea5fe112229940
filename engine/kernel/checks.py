"""Every reason to reject an order, in the order that they are reported. Nothing changes here."""

from __future__ import annotations

import cython

if not cython.compiled:
    from pricetime.engine.codes import (
        MAX_QTY,
        Detail,
        Flag,
        OrderType,
        Phase,
        SelfTrade,
        Side,
        TimeInForce,
        Trigger,
    )
    from pricetime.engine.controls import Kind
    from pricetime.engine.kernel.cover import check_funds
    from pricetime.engine.kernel.iceberg import too_many_slices
    from pricetime.engine.kernel.market import Market
    from pricetime.engine.kernel.safeguards import check_account
    from pricetime.engine.native import clear, key_of, ladder_of
    from pricetime.engine.pools import Book, Order
    from pricetime.engine.records import Command


def check_values(book: Book, order: Command) -> int:
    if not book.min_qty <= order.qty <= book.max_qty:
        return Detail.BAD_QUANTITY
    if order.flags & Flag.DISPLAY and not 1 <= order.display <= MAX_QTY:
        return Detail.BAD_QUANTITY
    if order.order_type != OrderType.MARKET and not book.min_price <= order.price <= book.max_price:
        return Detail.BAD_PRICE
    if order.flags & Flag.STOP and not book.min_price <= order.stop <= book.max_price:
        return Detail.BAD_PRICE
    return Detail.NONE


def check_entry(market: Market, book: Book, order: Command, old: int) -> int:
    """The checks that follow `check_values`. `old` is the slot of an order that it replaces."""
    if _is_malformed(market, order):
        return Detail.BAD_ORDER
    if book.phase >= Phase.HALTED:
        return Detail.NOT_IN_PHASE
    must_match = order.post_only or not (_may_rest(order) or order.flags & Flag.STOP)
    if book.phase == Phase.AUCTION and must_match:
        return Detail.NOT_IN_PHASE
    opposite = ladder_of(book.instrument, order.side ^ 1)
    if order.post_only and market.ladders[opposite].best_key <= key_of(opposite, order.price):
        return Detail.WOULD_CROSS
    if not old and order.id > book.max_id:
        return Detail.BAD_ID
    if order.tif == TimeInForce.GTD and order.time_ns <= market.now_ns:
        return Detail.BAD_EXPIRY
    return check_owner(market, book, order, old)


def check_owner(market: Market, book: Book, order: Command, old: int) -> int:
    """The account's limits and funds, which a stop must also pass as it fires."""
    if market.accounts[order.account].guarded:
        why = check_account(market, book, order, not old)
        if why:
            return why
    if book.funded and not order.flags & Flag.STOP:
        return check_funds(market, book, order, market.orders + old)
    return Detail.NONE


def as_command(market: Market, order: Order, result: Command) -> None:
    """A live order as an add, so that it can be checked like one."""
    terms = market.terms + (order - market.orders)
    clear(result)
    result.id, result.account = order.id, order.account
    result.price, result.qty = market.limit(order), order.leaves
    result.side, result.tif, result.stp = order.side, order.tif, order.stp
    result.order_type = order.kind & Kind.MARKET
    result.post_only = order.kind & Kind.POST_ONLY != 0
    if order.kind & Kind.STOP:
        result.stop, result.flags = terms.stop, Flag.STOP
        result.trigger = order.kind & Kind.QUOTE != 0
    if order.kind & Kind.ICEBERG:
        result.display = terms.display
    if order.kind & Kind.EXPIRES:
        result.time_ns = terms.expire_ns


def _is_malformed(market: Market, order: Command) -> bool:
    if (
        order.side > Side.SELL
        or order.tif > (TimeInForce.DAY if market.rules > 1 else TimeInForce.GTD)
        or order.order_type > OrderType.MARKET
        or order.stp > SelfTrade.DECREMENT
        or order.trigger > Trigger.QUOTE
        or order.post_only > 1
        or order.flags & ~(Flag.STOP | Flag.DISPLAY)
        or order.reserved
    ):
        return True
    if (order.tif == TimeInForce.GTD) != (order.time_ns != 0):
        return True
    if order.trigger and not order.flags & Flag.STOP:
        return True
    if (order.post_only or order.display) and (order.flags & Flag.STOP or not _may_rest(order)):
        return True
    return order.display != 0 and too_many_slices(order.qty, order.display)


def _may_rest(order: Command) -> bool:
    lasts = order.tif != TimeInForce.IOC and order.tif != TimeInForce.FOK
    return lasts and order.order_type == OrderType.LIMIT
