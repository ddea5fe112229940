"""A book's phase, as an operator, the schedule or a halt of the whole venue sets it."""

from __future__ import annotations

import cython

if not cython.compiled:
    from pricetime.engine.codes import Phase
    from pricetime.engine.commands import ScheduleCommand
    from pricetime.engine.kernel.auction import uncross
    from pricetime.engine.kernel.breaker import centre_band
    from pricetime.engine.kernel.concluding import conclude
    from pricetime.engine.kernel.market import Market
    from pricetime.engine.kernel.mass_cancel import Among, cancel_in_book
    from pricetime.engine.kernel.stops import forget_trades
    from pricetime.engine.pools import Book


def set_phase(market: Market, book: Book, phase: int) -> None:
    book.auction_end_ns = book.settled = 0
    book.own_phase = phase
    if phase == Phase.CLOSED:
        if book.phase == Phase.AUCTION:
            uncross(market, book)
        cancel_in_book(market, book, Among.DAY_ORDERS)
    _take_effect(market, book)


def resume(market: Market, book: Book) -> None:
    """A halted book goes back to where its schedule has got to, if it has one."""
    halted = book.own_phase == Phase.HALTED
    set_phase(market, book, book.scheduled_phase if halted else Phase.CONTINUOUS)


def follow_schedule(market: Market, book: Book, plan: ScheduleCommand) -> None:
    if book.delisted or max(plan.phase, plan.next_phase) > Phase.CLOSED or plan.next_ns < 0:
        return
    book.replanned |= book.next_phase != plan.next_phase or book.next_ns != plan.next_ns
    book.next_phase, book.next_ns = plan.next_phase, plan.next_ns
    if not plan.keep_phase:
        book.scheduled_phase = plan.phase
        if book.own_phase != Phase.HALTED or book.settled:
            set_phase(market, book, plan.phase)
            return
        if plan.phase == Phase.CLOSED:
            cancel_in_book(market, book, Among.DAY_ORDERS)
    conclude(market, book)


def halt_venue(market: Market, halted: bool) -> None:
    if market.halted != halted:
        market.halted = halted
        for instrument in range(1, market.book_count + 1):
            _take_effect(market, market.books + instrument)


def delist(market: Market, book: Book, delisted: bool) -> None:
    """A book that comes back is open, and has no schedule."""
    if book.delisted == delisted:
        return
    cancel_in_book(market, book, Among.EVERY_ORDER)
    book.delisted = delisted
    book.scheduled_phase = book.next_phase = book.next_ns = 0
    set_phase(market, book, Phase.CLOSED if delisted else Phase.CONTINUOUS)


def phase_in_force(market: Market, book: Book) -> int:
    return Phase.HALTED if market.halted and not book.delisted else book.own_phase


def _take_effect(market: Market, book: Book) -> None:
    phase = phase_in_force(market, book)
    if phase == Phase.CONTINUOUS:
        uncross(market, book)
        forget_trades(book)
        centre_band(book)
    book.phase = phase
    conclude(market, book)
