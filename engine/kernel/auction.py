"""The call auction: one price for a crossed book."""

from __future__ import annotations

import cython

if not cython.compiled:
    from pricetime.engine.codes import Detail
    from pricetime.engine.controls import Rank
    from pricetime.engine.kernel.clearing import clearing_price
    from pricetime.engine.kernel.market import Market
    from pricetime.engine.kernel.matching import fill, record_trade
    from pricetime.engine.native import ladder_of
    from pricetime.engine.pools import Book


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
        fill(market, book, buyer, price, qty, min(qty, market.hidden(buyer)), Detail.AUCTION)
        fill(market, book, seller, price, qty, min(qty, market.hidden(seller)), Detail.AUCTION)
