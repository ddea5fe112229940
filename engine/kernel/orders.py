"""Add, cancel, reduce and modify. Each returns why it was rejected, or `Detail.NONE`."""

from __future__ import annotations

import cython

if not cython.compiled:
    from pricetime.engine.codes import MAX_QTY, Action, Detail, Event, Flag, OrderType, TimeInForce
    from pricetime.engine.controls import PLAIN_CODES, Kind
    from pricetime.engine.kernel.checks import as_command, check_entry, check_values
    from pricetime.engine.kernel.concluding import conclude
    from pricetime.engine.kernel.cover import check_funds
    from pricetime.engine.kernel.market import Market
    from pricetime.engine.kernel.matching import enter
    from pricetime.engine.kernel.stops import wait
    from pricetime.engine.native import clear, codes_of, unlikely
    from pricetime.engine.pools import Book, Entry, Order
    from pricetime.engine.records import Command


def add(market: Market, command: Command, entry: Entry) -> int:
    book = market.books + max(command.instrument, 1)
    if unlikely(entry.slot):
        return Detail.UNKNOWN_SYMBOL if book.delisted else Detail.DUPLICATE_ID
    if unlikely(not (_is_plain(command) and _passes_at_once(market, book, command))):
        return _add_any(market, book, command, entry)
    if unlikely(book.funded) and (why := check_funds(market, book, command, market.orders + 0)):
        return why
    _arrive(market, book, _admit(market, book, command, entry), command.price, Event.ACCEPTED)
    _finish(market, book)
    return Detail.NONE


def _add_any(market: Market, book: Book, command: Command, entry: Entry) -> int:
    if book.delisted:
        return Detail.UNKNOWN_SYMBOL
    _mark_given(command)
    if why := check_values(book, command) or check_entry(market, book, command, 0):
        return why
    has_terms = command.flags | command.time_ns
    if has_terms and not market.hold_terms(market.pool_size + 2):
        market.outgrown = True
        return Detail.CAPACITY
    order = _admit(market, book, command, entry)
    _set_terms(market, order, command)
    _arrive(market, book, order, command.price, Event.ACCEPTED)
    _finish(market, book)
    return Detail.NONE


def _admit(market: Market, book: Book, command: Command, entry: Entry) -> Order:
    order = market.admit(entry, book, command.account, command.id)
    order.leaves = command.qty
    order.side = command.side
    order.tif = command.tif
    order.stp = command.stp
    order.kind = 0
    return order


def change(market: Market, command: Command, slot: int) -> int:
    order = market.orders + slot
    if unlikely(not slot) or unlikely(
        command.instrument and command.instrument != order.instrument
    ):
        return Detail.UNKNOWN_ORDER
    book = market.books + order.instrument
    if command.action == Action.CANCEL:
        price = market.limit(order)
        market.answer(order, Event.CANCELLED, Detail.REQUESTED, price, order.leaves).leaves = 0
        market.retire(order)
    elif command.action == Action.MODIFY:
        if why := _modify(market, book, order, command):
            return why
    elif 1 <= command.qty <= MAX_QTY:
        market.reduce(order, command.qty, Detail.REQUESTED)
    else:
        return Detail.BAD_QUANTITY
    _finish(market, book)
    return Detail.NONE


def _finish(market: Market, book: Book) -> None:
    if unlikely(book.stops | book.band_bps | book.watched):
        conclude(market, book)


def _is_plain(command: Command) -> bool:
    """A `gtc` or `ioc` limit order and nothing more: one branch for all other features."""
    numbers = command.stop | command.display | command.time_ns | command.reserved
    return not numbers | codes_of(command) & ~PLAIN_CODES


def _passes_at_once(market: Market, book: Book, command: Command) -> bool:
    return (
        book.min_qty <= command.qty <= book.max_qty
        and book.min_price <= command.price <= book.max_price
        and command.id <= book.max_id
        and not book.phase | market.accounts[command.account].guarded
    )


def _mark_given(command: Command) -> None:
    """A sender needs the flags only for zeros; the checks go by the flags alone."""
    if command.stop:
        command.flags |= Flag.STOP
    if command.display:
        command.flags |= Flag.DISPLAY
    if command.order_type == OrderType.MARKET:
        command.price = 0


def _set_terms(market: Market, order: Order, command: Command) -> None:
    order.kind = (
        Kind.MARKET * command.order_type
        | Kind.POST_ONLY * command.post_only
        | Kind.STOP * (command.flags & Flag.STOP)
        | Kind.QUOTE * command.trigger
        | Kind.ICEBERG * (command.display != 0)
        | Kind.EXPIRES * (command.tif == TimeInForce.GTD)
    )
    if order.kind & Kind.HAS_TERMS:
        terms = market.terms + (order - market.orders)
        clear(terms)
        market.terms_used = max(market.terms_used, order - market.orders)
        terms.limit = command.price
        terms.stop = command.stop
        terms.display = command.display
        terms.expire_ns = command.time_ns
    if order.kind & Kind.EXPIRES:
        market.expiries.add(order - market.orders)


def _arrive(market: Market, book: Book, order: Order, price: int, event: int) -> None:
    market.levels[0].price = price
    market.answer(order, event, Detail.NONE, price, order.leaves)
    if unlikely(order.kind & Kind.STOP):
        wait(market, book, order)
    else:
        enter(market, book, order)


def _modify(market: Market, book: Book, order: Order, command: Command) -> int:
    plain = not order.kind | command.tif and _is_plain(command)
    if unlikely(not (plain and _passes_at_once(market, book, command))):
        return _modify_any(market, book, order, command)
    if unlikely(book.funded):
        command.side = order.side
        if why := check_funds(market, book, command, order):
            return why
    market.withdraw(order)
    order.leaves = command.qty
    _arrive(market, book, order, command.price, Event.MODIFIED)
    return Detail.NONE


def _modify_any(market: Market, book: Book, order: Order, command: Command) -> int:
    """Builds the order that would result, and checks it like a new one."""
    result = cython.declare(Command)
    new = cython.address(result)
    as_command(market, order, new)
    _mark_given(command)
    malformed = _changes_kind(new, command)
    sets_qty = not command.flags & Flag.KEEP_QTY
    if not command.flags & Flag.KEEP_PRICE and command.order_type != OrderType.MARKET:
        new.price, new.order_type = command.price, OrderType.LIMIT
    elif not sets_qty and not command.flags & Flag.STOP:
        malformed = True
    if command.flags & Flag.STOP:
        new.stop = command.stop
        new.flags |= Flag.STOP
    already_filled = False
    if sets_qty:
        new.qty = command.qty
        if command.flags & Flag.TOTAL_QTY and 0 <= command.qty <= MAX_QTY:
            already_filled = command.qty <= order.filled
            new.qty = book.min_qty if already_filled else command.qty - order.filled

    if why := check_values(book, new):
        return why
    if malformed:
        return Detail.BAD_ORDER
    if already_filled:
        market.cancel(order, Detail.REQUESTED)
        return Detail.NONE
    if why := check_entry(market, book, new, order - market.orders):
        return why
    market.withdraw(order)
    order.leaves = new.qty
    if order.kind & Kind.STOP:
        terms = market.terms + (order - market.orders)
        terms.limit, terms.stop = new.price, new.stop
    _arrive(market, book, order, new.price, Event.MODIFIED)
    return Detail.NONE


def _changes_kind(old: Command, command: Command) -> bool:
    """A modify may leave the order's other terms at zero, or repeat them."""
    sets_type = command.order_type != 0 or not command.flags & Flag.KEEP_PRICE
    known = Flag.STOP | Flag.DISPLAY | Flag.KEEP_PRICE | Flag.KEEP_QTY | Flag.TOTAL_QTY
    return (
        (sets_type and command.order_type != old.order_type)
        or command.flags & Flag.STOP > old.flags & Flag.STOP
        or (command.flags & Flag.DISPLAY != 0 and not 0 < command.display == old.display)
        or (command.tif != 0 and command.tif != old.tif)
        or (command.post_only != 0 and command.post_only != old.post_only)
        or (command.stp != 0 and command.stp != old.stp)
        or (command.trigger != 0 and command.trigger != old.trigger)
        or (command.time_ns != 0 and command.time_ns != old.time_ns)
        or (command.flags & ~known) | command.reserved != 0
    )
