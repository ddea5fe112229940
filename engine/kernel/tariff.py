"""What lots are worth on a book with assets, and the fees on them. All in units."""

from __future__ import annotations

import cython

if not cython.compiled:
    from pricetime.engine.codes import MAX_AMOUNT, WHOLE_RATE
    from pricetime.engine.controls import INT64_MAX
    from pricetime.engine.native import likely, multiply_overflows, unlikely, widen
    from pricetime.engine.pools import Book


def product(one: int, other: int) -> int:
    """Of two numbers that are not below zero. All that are too large come out just too large."""
    result = 0
    if likely(one | other <= INT64_MAX):  # one instruction, in place of dozens
        result = widen(cython.cast("int64_t", one)) * cython.cast("int64_t", other)
    elif multiply_overflows(one, other, cython.address(result)):
        return MAX_AMOUNT + 1
    return MAX_AMOUNT + 1 if unlikely(result > MAX_AMOUNT) else result


def share(value: int, rate: int) -> int:
    """Rounded up."""
    parts = value * rate + (WHOLE_RATE - 1 if rate > 0 else 0)  # C rounds towards zero
    if unlikely(not -INT64_MAX <= parts <= INT64_MAX):
        return parts // WHOLE_RATE
    few: int = cython.cast("int64_t", parts)  # which divides many times as fast
    return few // WHOLE_RATE


def cost_of(book: Book, price: int) -> int:
    """The most that a buyer could pay for one lot at this price."""
    if price != book.costed_price:
        book.costed_price, book.cost = price, _cost(book, price)
    return book.cost


def _cost(book: Book, price: int) -> int:
    value = product(price, book.tick_value)
    if book.maker_per_lot == book.taker_per_lot:
        return value + share(value, max(book.maker_rate, book.taker_rate)) + book.taker_per_lot
    maker_fee = share(value, book.maker_rate) + book.maker_per_lot
    taker_fee = share(value, book.taker_rate) + book.taker_per_lot
    return value + max(maker_fee, taker_fee)
