"""Reads a book where it lies, for callers that look after every step.

The caller sees to it that nothing runs on the market meanwhile. Making a Python object may let
another thread run, so none is made until the reading is over.
"""

from __future__ import annotations

import cython

from pricetime.engine import codes
from pricetime.engine.views import Depth

if not cython.compiled:
    from pricetime.engine.codes import Phase, Side
    from pricetime.engine.controls import NO_PRICE, Kind
    from pricetime.engine.kernel.clearing import clearing_price
    from pricetime.engine.kernel.market import Market
    from pricetime.engine.kernel.sums import shown_ahead
    from pricetime.engine.native import Pool, free, ladder_of, malloc, memset

_PHASES = tuple(codes.Phase)


def write_levels(market: Market, instrument: int, levels: int, cells: Pool[int]) -> None:
    """Four cells a level: the bid's tick and volume, and the ask's. Zeros where there is none."""
    memset(cells, 0, levels * 32)
    _write_side(market, ladder_of(instrument, Side.BUY), levels, cells)
    _write_side(market, ladder_of(instrument, Side.SELL), levels, cython.address(cells[2]))


def _write_side(market: Market, ladder: int, levels: int, cells: Pool[int]) -> int:
    slot, count = market.ladders[ladder].best, 0
    while slot and count < levels:
        level = market.levels + slot
        cells[4 * count], cells[4 * count + 1] = level.price, level.total - level.hidden
        count += 1
        slot = market.prices.after(slot) if count < levels else 0
    return count


def read_depth(market: Market, instrument: int, levels: int) -> Depth:
    bids, asks = ladder_of(instrument, Side.BUY), ladder_of(instrument, Side.SELL)
    levels = min(levels, max(market.ladders[bids].orders, market.ladders[asks].orders))
    cells = cython.cast("int64_t*", malloc((levels + 1) * 32))
    if not cells:
        raise MemoryError(f"there is no memory for {levels:,} levels")
    try:
        bid_count = _write_side(market, bids, levels, cells)
        ask_count = _write_side(market, asks, levels, cells + 2)
        book = market.books + instrument
        seq, phase, last = book.seq, book.phase, book.last
        price, volume = NO_PRICE, 0
        if phase == Phase.AUCTION:
            price = clearing_price(market, book, cython.address(volume))
        sides = _pairs(cells, bid_count), _pairs(cells + 2, ask_count)
    finally:
        free(cells)
    return tuple.__new__(Depth, (*sides, seq, _PHASES[phase], _tick(last), _tick(price), volume))


def _pairs(cells: Pool[int], count: int) -> list[tuple[int, int]]:
    return [(cells[4 * place], cells[4 * place + 1]) for place in range(count)]


def _tick(price: int) -> int | None:
    return None if price == NO_PRICE else price


def read_ahead(market: Market, account: int, order_id: int) -> int | None:
    slot = market.index.find(account, order_id).slot
    if not slot or market.orders[slot].kind & Kind.STOP:
        return None
    volume = shown_ahead(market, market.orders + slot)
    if volume < 0:
        raise MemoryError("there is no memory to count the queue")
    return volume
