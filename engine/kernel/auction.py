"""The call auction: one price for a crossed book."""

from __future__ import annotations

import cython

if not cython.compiled:
    from pricetime.engine.codes import Detail
    from pricetime.engine.controls import INT64_MAX, NO_PRICE, Rank
    from pricetime.engine.kernel.market import Market
    from pricetime.engine.kernel.matching import fill, record_trade
    from pricetime.engine.native import Pool, ladder_of
    from pricetime.engine.pools import Book


def clearing_price(market: Market, book: Book, qty: Pool[int]) -> int:
    """The price that an uncross would choose, or NO_PRICE. Its volume goes in `qty[0]`."""
    levels = market.levels
    bid = market.ladders[ladder_of(book.instrument, Rank.BIDS)].best
    ask = market.ladders[ladder_of(book.instrument, Rank.ASKS)].best
    # Sums over levels are 128 bits wide. Crossed bids are stacked, to be visited lowest first.
    demand = supply = most = least = 0
    stacked = 0
    while bid and ask and levels[bid].price >= levels[ask].price:
        demand += levels[bid].total
        market.scratch[stacked] = bid
        stacked += 1
        bid = market.prices.after(bid)

    lowest = highest = nearest = NO_PRICE
    all_buyers = all_sellers = False
    while stacked:
        bid = market.scratch[stacked - 1]
        price = levels[bid].price
        if ask and levels[ask].price <= price:
            price = levels[ask].price
            supply += levels[ask].total
            ask = market.prices.after(ask)
        volume, surplus = min(demand, supply), demand - supply
        imbalance = max(surplus, -surplus)
        if volume > most or (volume == most and imbalance < least):
            most, least = volume, imbalance
            lowest = nearest = price
            all_buyers = all_sellers = True
        if volume == most and imbalance == least:
            highest = price
            all_buyers = all_buyers and surplus > 0
            all_sellers = all_sellers and surplus < 0
            if _distance(book, price) < _distance(book, nearest):
                nearest = price
        if price == levels[bid].price:
            demand -= levels[bid].total
            stacked -= 1

    qty[0] = min(most, INT64_MAX)
    return highest if all_buyers else lowest if all_sellers else nearest


def _distance(book: Book, price: int) -> int:
    return 0 if book.last == NO_PRICE else max(price - book.last, book.last - price)


def uncross(market: Market, book: Book) -> None:
    volume = 0
    price = clearing_price(market, book, cython.address(volume))
    bids = market.ladders + ladder_of(book.instrument, Rank.BIDS)
    asks = market.ladders + ladder_of(book.instrument, Rank.ASKS)
    while volume and bids.best and asks.best:
        bid, ask = market.levels + bids.best, market.levels + asks.best
        if not ask.price <= price <= bid.price:
            break
        buyer, seller = market.orders + bid.first, market.orders + ask.first
        qty = min(buyer.leaves, seller.leaves)
        record_trade(market, book, price)
        fill(market, buyer, price, qty, min(qty, market.hidden(buyer)), Detail.AUCTION)
        fill(market, seller, price, qty, min(qty, market.hidden(seller)), Detail.AUCTION)
