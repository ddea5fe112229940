"""Ends a round: every balance of a book's base becomes its quote, at one price."""

from __future__ import annotations

import cython

if not cython.compiled:
    from pricetime.engine.codes import (
        MAX_AMOUNT,
        MAX_PRICE,
        Cause,
        Detail,
        Phase,
        Side,
    )
    from pricetime.engine.controls import NO_PRICE, Notice
    from pricetime.engine.kernel.concluding import cancel_among_many, conclude_touched
    from pricetime.engine.kernel.market import Market
    from pricetime.engine.kernel.mass_cancel import Among, cancel_in_book
    from pricetime.engine.kernel.phases import set_phase
    from pricetime.engine.kernel.stops import forget_trades
    from pricetime.engine.kernel.tariff import product
    from pricetime.engine.kernel.transfers import move
    from pricetime.engine.pools import Book, Counted, Holding, PoolName


def settle(market: Market, book: Book, price: int) -> int:
    """Returns why it was rejected, or `Detail.NONE`."""
    if not 0 <= price <= MAX_PRICE:
        return Detail.BAD_PRICE
    if not book.funded or _shares_its_base(market, book):
        return Detail.BAD_INSTRUMENT
    lot_value = product(price, book.tick_value)
    if why := _check_holders(market, book, lot_value):
        return why

    row = cython.cast("SettledNotice*", market.notice(Notice.SETTLED, 0, book.instrument))
    row.price = price
    cancel_in_book(market, book, Among.EVERY_ORDER)
    for slot in range(1, market.funds.holdings.count + 1):
        base = market.funds.at(slot)
        if base.asset == book.base and base.balance | base.deposited:
            _convert(market, book, base, lot_value)
    for account in range(market.memory.count(PoolName.ACCOUNTS)):
        if market.accounts[account].orders and market.funds.available(account, book.quote) < 0:
            _cancel_holding(market, account, book.quote)

    by_operator = book.own_phase == Phase.HALTED and not book.settled
    book.last = NO_PRICE
    forget_trades(book)
    set_phase(market, book, Phase.HALTED)
    book.settled = not by_operator
    conclude_touched(market)
    return Detail.NONE


def _shares_its_base(market: Market, book: Book) -> bool:
    for instrument in range(1, market.book_count + 1):
        other = market.books + instrument
        if other != book and not other.delisted and book.base in (other.base, other.quote):
            return True
    return False


def _check_holders(market: Market, book: Book, lot_value: int) -> int:
    """Also makes room for the balances of the quote that they may lack."""
    holders = 0
    for slot in range(1, market.funds.holdings.count + 1):
        base = market.funds.at(slot)
        if base.asset == book.base:
            holders += 1
            value = _worth(book, base.balance, lot_value)
            after = market.funds.find(base.holder, book.quote).balance + value
            if value and max(lot_value, value, -value, after, -after) > MAX_AMOUNT:
                return Detail.TOO_LARGE
    if not market.funds.reserve(holders):
        market.outgrown = True
        return Detail.CAPACITY
    return Detail.NONE


def _convert(market: Market, book: Book, base: Holding, lot_value: int) -> None:
    """What was deposited is converted too, so that a profit stays what it was at this price."""
    quote = market.funds.open(base.holder, book.quote)
    quote.deposited += _worth(book, base.deposited, lot_value)
    base.deposited = 0
    if base.balance:
        value = _worth(book, base.balance, lot_value)
        move(market, base, -base.balance, Cause.SETTLEMENT).settled = book.instrument
        move(market, quote, value, Cause.SETTLEMENT).settled = book.instrument


def _worth(book: Book, units: int, lot_value: int) -> int:
    """Rounded down. A part of a lot is worked bit by bit, since its product may not fit."""
    size = max(units, -units)
    part = size % book.lot_units
    value = rest = 0
    for place in range(95 if part else -1, -1, -1):
        rest = 2 * rest + (part if lot_value >> place & 1 else 0)
        value, rest = 2 * value + rest // book.lot_units, rest % book.lot_units
    value += product(size // book.lot_units, lot_value)
    return value if units >= 0 else -value - (rest != 0)


def _cancel_holding(market: Market, account: int, asset: int) -> None:
    """Every order of the account that holds this asset."""
    slot = market.accounts[account].newest
    while slot:
        order = market.orders + slot
        slot = order.older
        book = market.books + order.instrument
        held = book.quote if order.side == Side.BUY else book.base
        if order.counted & Counted.HELD and held == asset:
            cancel_among_many(market, order, Detail.OPERATOR)
