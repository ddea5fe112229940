"""The one price at which a crossed book would trade."""

from __future__ import annotations

import cython

if not cython.compiled:
    from pricetime.engine.codes import MAX_PRICE, AuctionTie
    from pricetime.engine.controls import INT64_MAX, NO_PRICE, Rank
    from pricetime.engine.kernel.market import Market
    from pricetime.engine.kernel.sums import survey, total_within
    from pricetime.engine.native import Pool, key_of, ladder_of
    from pricetime.engine.pools import ANY_KEY, Book


def clearing_price(market: Market, book: Book, qty: Pool[int]) -> int:
    """The price that an uncross would choose, or NO_PRICE. Its volume goes in `qty[0]`."""
    bids, asks = ladder_of(book.instrument, Rank.BIDS), ladder_of(book.instrument, Rank.ASKS)
    bid, ask = market.ladders[bids].best, market.ladders[asks].best
    qty[0] = 0
    if not bid or not ask or market.levels[bid].price < market.levels[ask].price:
        return NO_PRICE

    # Volume rises while buyers are left over and falls afterwards, so the best prices are the
    # nearest bid and ask to each side of that turn.
    turn = _turn(market, book, market.levels[ask].price - 1, market.levels[bid].price)
    demand, supply = _reaching(market, bids, turn + 1), _reaching(market, asks, turn)
    most = least = 0
    lowest = highest = nearest = last_buyers = first_sellers = NO_PRICE
    reference = _reference(market, book)
    for place in range(4):
        enough = (supply if place & 1 else demand) + place // 2
        level = survey(market, asks if place & 1 else bids, ANY_KEY, enough).level
        if not level:
            continue
        price = market.levels[level].price
        buys, sells = _reaching(market, bids, price), _reaching(market, asks, price)
        volume, imbalance = min(buys, sells), max(buys - sells, sells - buys)
        if not volume or volume < most or (volume == most and imbalance > least):
            continue
        if volume > most or imbalance < least:
            most, least = volume, imbalance
            lowest = highest = nearest = price
            last_buyers, first_sellers = NO_PRICE, INT64_MAX
        lowest, highest = min(lowest, price), max(highest, price)
        nearest = _nearer(reference, nearest, price)
        if buys > sells:
            last_buyers = max(last_buyers, price)
        elif buys < sells:
            first_sellers = min(first_sellers, price)

    qty[0] = min(most, INT64_MAX)
    if last_buyers == highest:
        return highest
    if first_sellers == lowest or reference == NO_PRICE:
        return lowest
    if book.auction_tie == AuctionTie.REFERENCE:
        return max(lowest, last_buyers, min(reference, highest, first_sellers))
    return nearest


def _reaching(market: Market, ladder: int, price: int) -> int:
    return total_within(market, ladder, key_of(ladder, price))


def _turn(market: Market, book: Book, low: int, high: int) -> int:
    """The highest price in this range at which buyers are left over. It seldom moves far."""
    guess, stride = book.turn, 1
    while low < high:
        guess = guess if low < guess <= high else high - (high - low) // 2
        demand = _reaching(market, ladder_of(book.instrument, Rank.BIDS), guess)
        if demand > _reaching(market, ladder_of(book.instrument, Rank.ASKS), guess):
            low, guess = guess, guess + stride
        else:
            high, guess = guess - 1, guess - stride
        stride = min(8 * stride, MAX_PRICE)
    book.turn = low + 1
    return low


def _reference(market: Market, book: Book) -> int:
    """Version 1 of the rules knew only the last trade."""
    return book.reference if book.last == NO_PRICE and market.rules > 1 else book.last


def _nearer(reference: int, one: int, other: int) -> int:
    """The lower of two that are as near."""
    low, high = min(one, other), max(one, other)
    return high if reference != NO_PRICE and high - reference < reference - low else low
