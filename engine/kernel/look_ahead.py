"""Asks the cache for what the next few commands will need. No outcome depends on a guess here."""

from __future__ import annotations

import cython

if not cython.compiled:
    from pricetime.engine.controls import LOOK_AHEAD, MANY_NODES, MANY_ORDERS
    from pricetime.engine.kernel.market import Market
    from pricetime.engine.native import Pool, copy_once, ladder_of, likely, prefetch
    from pricetime.engine.pools import Order
    from pricetime.engine.records import Command


def look_ahead(market: Market, commands: Pool[Command], place: int, copies: Pool[Command]) -> None:
    """Leaves this command in `copies`, and the hash of its id in `market.hashes`.

    Only the copy is used, since another thread could change the original meanwhile.
    """
    command = copies + (place & (2 * LOOK_AHEAD - 1))
    copy_once(command, commands + place)
    hash_ = market.index.hash(command.account, command.id)
    market.hashes[place & (LOOK_AHEAD - 1)] = hash_
    prefetch(market.index.entries + (hash_ >> market.index.shift))
    prefetch(commands + (place + 2 * LOOK_AHEAD))
    if market.prices.nodes_used >= MANY_NODES:
        market.prices.expect(ladder_of(max(command.instrument, 1), command.side), command.price)
    if likely(market.index.count < MANY_ORDERS):
        return
    # An index entry names the order, and the order its neighbours: each step gets time to arrive.
    prefetch(_likely_order(market, place - LOOK_AHEAD // 2))
    order = _likely_order(market, place - 3 * LOOK_AHEAD // 4)
    prefetch(market.levels + order.level)
    prefetch(market.orders + order.ahead)
    prefetch(market.orders + order.behind)
    prefetch(market.orders + order.older)
    prefetch(market.orders + order.newer)


def _likely_order(market: Market, place: int) -> Order:
    hash_ = market.hashes[place & (LOOK_AHEAD - 1)]
    return market.orders + market.index.entries[hash_ >> market.index.shift].slot
