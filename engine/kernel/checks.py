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
    from pricetime.engine.kernel.iceberg import too_many_slices
    from pricetime.engine.kernel.market import Market
    from pricetime.engine.kernel.safeguards import check_account
    from pricetime.engine.native import key_of, ladder_of
    from pricetime.engine.pools import Book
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


def check_entry(market: Market, book: Book, order: Command, is_new: bool) -> int:
    """The checks that follow `check_values`."""
    if _is_malformed(order):
        return Detail.BAD_ORDER
    if book.phase == Phase.HALTED:
        return Detail.NOT_IN_PHASE
    must_match = order.post_only or not (_may_rest(order) or order.flags & Flag.STOP)
    if book.phase == Phase.AUCTION and must_match:
        return Detail.NOT_IN_PHASE
    opposite = ladder_of(book.instrument, order.side ^ 1)
    if order.post_only and market.ladders[opposite].best_key <= key_of(opposite, order.price):
        return Detail.WOULD_CROSS
    if is_new and order.id > book.max_id:
        return Detail.BAD_ID
    if order.tif == TimeInForce.GTD and order.time_ns <= market.now_ns:
        return Detail.BAD_EXPIRY
    if market.accounts[order.account].guarded:
        return check_account(market, book, order, is_new)
    return Detail.NONE


def _is_malformed(order: Command) -> bool:
    if (
        order.side > Side.SELL
        or order.tif > TimeInForce.GTD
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
    lasts = order.tif == TimeInForce.GTC or order.tif == TimeInForce.GTD
    return lasts and order.order_type == OrderType.LIMIT
