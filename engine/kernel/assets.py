"""Opens assets, sets credit, and gives books their assets and fees.

As with other settings, values are held in range again here, because the arithmetic rests on that.
"""

from __future__ import annotations

import cython

if not cython.compiled:
    from pricetime.engine.codes import (
        AS_FOR_ALL,
        FEE_ACCOUNT,
        MAX_AMOUNT,
        UNLIMITED,
        WHOLE_RATE,
        Bound,
    )
    from pricetime.engine.commands import AssetCommand, CreditCommand, FeesCommand, FundCommand
    from pricetime.engine.controls import NO_PRICE
    from pricetime.engine.kernel.market import Market
    from pricetime.engine.kernel.mass_cancel import Among, cancel_in_book
    from pricetime.engine.native import wide_at
    from pricetime.engine.pools import Book, PoolName


def set_asset(market: Market, command: AssetCommand) -> None:
    """Assets open in order."""
    asset = cython.cast("int64_t", command.asset)
    if not 1 <= asset <= min(market.funds.asset_count + 1, Bound.ASSETS):
        return
    count = market.memory.count(PoolName.ASSETS)
    count = count if asset < count else 2 * count + 4
    if not (market.memory.grow_with_zeros(PoolName.ASSETS, count) and market.funds.reserve(1)):
        market.outgrown = True
        return
    market.funds.asset_count = max(market.funds.asset_count, asset)
    limits = market.funds.limits(asset)
    limits.credit = _amount(cython.address(command.credit), UNLIMITED)
    limits.max_balance = _amount(cython.address(command.max_balance), UNLIMITED)


def set_credit(market: Market, command: CreditCommand) -> None:
    if not 1 <= cython.cast("int64_t", command.asset) <= market.funds.asset_count:
        return
    credit = _amount(cython.address(command.credit), AS_FOR_ALL)
    most = _amount(cython.address(command.max_balance), AS_FOR_ALL)
    if credit == most == AS_FOR_ALL and not market.funds.find(command.account, command.asset).asset:
        return
    if not market.funds.reserve(1):
        market.outgrown = True
        return
    holding = market.funds.open(command.account, command.asset)
    holding.own_credit, holding.own_max_balance = credit != AS_FOR_ALL, most != AS_FOR_ALL
    holding.credit, holding.max_balance = credit, most


def fund_book(market: Market, book: Book, command: FundCommand) -> None:
    base, quote = cython.cast("int64_t", command.base), command.quote
    lot_units = _amount(cython.address(command.lot_units), 1)
    tick_value = _amount(cython.address(command.tick_value), 1)
    if not base:
        quote = lot_units = tick_value = 0
    elif base == quote or min(base, quote) < 1 or max(base, quote) > market.funds.asset_count:
        return
    same_assets = base == book.base and quote == book.quote
    if same_assets and lot_units == book.lot_units and tick_value == book.tick_value:
        return
    if base:
        if not market.funds.reserve(1):
            market.outgrown = True
            return
        market.funds.open(FEE_ACCOUNT, quote)
    cancel_in_book(market, book, Among.EVERY_ORDER)
    book.base, book.quote, book.lot_units, book.tick_value = base, quote, lot_units, tick_value
    book.funded, book.costed_price = base != 0, NO_PRICE


def set_fees(market: Market, book: Book, command: FeesCommand) -> None:
    """No rebate is more than the taker pays."""
    if not market.funds.asset_count:
        return
    taker_rate = max(0, min(cython.cast("int64_t", command.taker_rate), WHOLE_RATE))
    maker_rate = max(-taker_rate, min(command.maker_rate, WHOLE_RATE))
    taker_per_lot = _amount(cython.address(command.taker_per_lot), 0)
    maker_per_lot = _amount(cython.address(command.maker_per_lot), -taker_per_lot)
    same_rates = maker_rate == book.maker_rate and taker_rate == book.taker_rate
    if same_rates and maker_per_lot == book.maker_per_lot and taker_per_lot == book.taker_per_lot:
        return
    if book.funded:
        cancel_in_book(market, book, Among.EVERY_ORDER)
    book.costed_price = NO_PRICE
    book.maker_rate, book.taker_rate = maker_rate, taker_rate
    book.maker_per_lot, book.taker_per_lot = maker_per_lot, taker_per_lot


def _amount(halves: object, least: int) -> int:
    return max(least, min(wide_at(halves), MAX_AMOUNT))
