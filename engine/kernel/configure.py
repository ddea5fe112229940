"""Opens books and applies settings.

Values were checked before they became commands. They are held in range again here because a
journal is input too, and the engine's arithmetic rests on these bounds.
"""

from __future__ import annotations

import cython

if not cython.compiled:
    from pricetime.engine.codes import MAX_PRICE, MAX_QTY
    from pricetime.engine.commands import SetCommand
    from pricetime.engine.controls import INT64_MAX, NO_PRICE, Rank, Setting
    from pricetime.engine.kernel.breaker import centre_band
    from pricetime.engine.kernel.market import Market
    from pricetime.engine.kernel.phases import phase_in_force
    from pricetime.engine.kernel.safeguards import guard
    from pricetime.engine.kernel.stops import forget_trades
    from pricetime.engine.native import ladder_of
    from pricetime.engine.pools import Account, Book


def open_book(market: Market, instrument: int) -> None:
    """Books open in order. A new one takes no orders until its settings follow."""
    if instrument != market.book_count + 1 or instrument > market.max_books:
        return
    nodes = market.prices.live_nodes + 1 + 2 * (market.stops + instrument) + Rank.COUNT
    if not (market.hold_books(instrument) and market.prices.grow_nodes(nodes)):
        market.outgrown = True
        return
    market.book_count = instrument
    book = market.books + instrument
    book.instrument = instrument
    book.last = book.reference = NO_PRICE
    book.min_qty = book.level_capacity = book.auction_ns = book.tick_digits = book.lot_digits = 1
    book.phase = phase_in_force(market, book)
    forget_trades(book)
    centre_band(book)
    for rank in range(Rank.DUE + 1):
        market.prices.start(ladder_of(instrument, rank))


def apply_setting(market: Market, command: SetCommand) -> None:
    if command.setting == Setting.VENUE_CAPACITY:
        market.capacity, market.prices.must_look = command.value, True
    elif command.setting >= Setting.MAX_ORDERS:
        _set_account(market.accounts + command.account, command.setting, command.value)
    elif 1 <= command.instrument <= market.book_count:
        _set_book(market.books + command.instrument, command.setting, command.value)


def _set_book(book: Book, setting: int, value: int) -> None:
    if setting == Setting.MIN_PRICE:
        book.min_price = _within(value, -MAX_PRICE, MAX_PRICE)
    elif setting == Setting.MAX_PRICE:
        book.max_price = _within(value, -MAX_PRICE, MAX_PRICE)
    elif setting == Setting.MIN_QTY:
        book.min_qty = _within(value, 1, MAX_QTY)
    elif setting == Setting.MAX_QTY:
        book.max_qty = _within(value, 0, MAX_QTY)
    elif setting == Setting.MAX_ID:
        book.max_id = value
    elif setting == Setting.SIDE_CAPACITY:
        book.side_capacity = value
    elif setting == Setting.LEVEL_CAPACITY:
        book.level_capacity = _within(value, 1, INT64_MAX)
    elif setting == Setting.BAND_BPS:
        book.band_bps = _within(value, 0, 1_000_000)
    elif setting == Setting.REFERENCE:
        book.reference = value if -MAX_PRICE <= value <= MAX_PRICE else NO_PRICE
    elif setting == Setting.AUCTION_NS:
        book.auction_ns = _within(value, 1, INT64_MAX)
    elif setting == Setting.TICK_DIGITS:
        book.tick_digits = _within(value, 1, 1_000_000_000)
    elif setting == Setting.TICK_POWER:
        book.tick_power = _within(value, -30, 30)
    elif setting == Setting.LOT_DIGITS:
        book.lot_digits = _within(value, 1, 1_000_000_000)
    elif setting == Setting.LOT_POWER:
        book.lot_power = _within(value, -30, 30)
    elif setting == Setting.ICEBERG_ENTRY:
        book.iceberg_entry = _within(value, 0, 1)
    elif setting == Setting.AUCTION_TIE:
        book.auction_tie = _within(value, 0, 1)
    centre_band(book)


def _set_account(account: Account, setting: int, value: int) -> None:
    if setting == Setting.MAX_ORDERS:
        account.max_orders = value
    elif setting == Setting.SIZE_DIGITS:
        account.size_digits = _within(value, 0, MAX_QTY)
    elif setting == Setting.SIZE_POWER:
        account.size_power = _within(value, -30, 30)
    elif setting == Setting.NOTIONAL_DIGITS:
        account.notional_digits = _within(value, 0, MAX_QTY)
    elif setting == Setting.NOTIONAL_POWER:
        account.notional_power = _within(value, -30, 30)
    guard(account)


def _within(value: int, low: int, high: int) -> int:
    return max(low, min(value, high))
