"""Grows the pools between commands, when nothing points into them, and copies them.

A server must be able to journal a lack of memory before it changes any outcome. So with a
`headroom`, the pools stay that many commands ahead, and hold whatever `pool_size` orders could
need. Without one they hold little more than is used, and an order that does not fit is refused.
"""

from __future__ import annotations

import cython

if not cython.compiled:
    from pricetime.engine.codes import Bound
    from pricetime.engine.controls import INT64_MAX, Rank
    from pricetime.engine.kernel.market import Market
    from pricetime.engine.native import copy_fields, free, malloc, prefetch
    from pricetime.engine.pools import LADDER_HINTS, MAX_HINTS, PoolName


_NODES_A_COMMAND = 4  # a page and a fork where a stop waits, and again where it comes to rest
_ORDER_BYTES = 1100  # all that one order can need, in the pools and in a snapshot
_LEFT_FREE_BYTES = 256 << 20  # by a server's pools, for the rest of the process


def make_room(market: Market) -> None:
    """Grows what is short. It is called whenever the last command may have left something so."""
    limit = max(0, min(market.capacity, Bound.ORDERS))
    ahead = market.kept_ahead + 1
    if market.pool_size < min(market.orders_used + ahead, limit):
        _grow_orders(market, limit, ahead)
    market.room = min(market.capacity, market.pool_size)
    market.look_at = market.pool_size - ahead + 1 if market.pool_size < limit else INT64_MAX
    market.prices.must_look = market.orders_used >= market.look_at
    _grow_hints(market)
    if market.kept_ahead and _hold_worst_case(market, market.pool_size):
        return
    market.cramped |= market.kept_ahead != 0
    if not hold_nodes(market):
        market.room, market.prices.must_look = 0, True


def _grow_orders(market: Market, limit: int, ahead: int) -> None:
    """Doubles them, or else takes a smaller step. A journal's own needs outweigh the margin."""
    size, needed = market.pool_size, market.pool_size <= market.index.count
    if market.cramped and not needed:
        return
    step = min(max(size + 2, market.orders_used + ahead - size), limit - size)
    if market.cramped:
        step = min(step, size // 64 + 1)
    while True:
        may = not market.kept_ahead or needed or _could_have(step * _ORDER_BYTES + _margin(market))
        if may and _hold_orders(market, size + step):
            return
        step //= 2
        if step < max(size // 64, 1):
            market.cramped = True
            return


def _margin(market: Market) -> int:
    return _LEFT_FREE_BYTES + 128 * market.pool_size  # a snapshot copies the orders


def _could_have(size: int) -> bool:
    block = malloc(size)
    if not block:
        return False
    prefetch(block)  # or the compiler would leave out the trial
    free(block)
    return True


def _hold_orders(market: Market, count: int) -> bool:
    if market.kept_ahead and not _hold_worst_case(market, count):
        return False
    return market.hold_orders(count)


def _hold_worst_case(market: Market, count: int) -> bool:
    """Each level and each hint may have a page and a fork, and each ladder has its root."""
    nodes = 2 * (count + 2 + MAX_HINTS) + (market.max_books + 1) * Rank.COUNT + 3
    slots = count + 2
    return market.prices.grow_nodes(nodes) and market.hold_trees(slots) and market.hold_terms(slots)


def hold_nodes(market: Market) -> bool:
    """Enough for the next command, which might fire every stop."""
    wanted = market.prices.live_nodes + 2 * (market.stops + market.book_count) + _NODES_A_COMMAND
    if wanted < market.memory.count(PoolName.NODES):
        return True
    return market.prices.grow_nodes(wanted + wanted // 2) or market.prices.grow_nodes(wanted + 1)


def _grow_hints(market: Market) -> None:
    """With the orders, and while prices roam over more pages than there are hints."""
    size = market.prices.hint_mask + 1
    if market.prices.evictions > size // 4 and size < LADDER_HINTS:
        size *= 2
    while 2 * size <= min(market.pool_size, MAX_HINTS):
        size *= 2
    market.prices.grow_hints(size)


def copy_market(source: Market) -> Market:
    """It goes on exactly as the original would. Nothing may run on that meanwhile."""
    twin = Market(source.capacity, source.max_books)
    copied = twin.index.take_from(source.index, source.pool_size + 1)
    for name in range(PoolName.COUNT + 0):
        if name != PoolName.INDEX:
            copied &= twin.memory.copy_pool(name, source.memory, _used(source, name))
    if not copied:
        raise MemoryError("there is no memory for a copy of the venue")
    copy_fields(twin, source, cython.address(source.orders))
    copy_fields(twin.expiries, source.expiries, cython.address(source.expiries.orders))
    copy_fields(twin.prices, source.prices, cython.address(source.prices.ladders))
    copy_fields(twin.funds, source.funds, cython.address(source.funds.asset_count))
    for table, original in (
        (twin.connections, source.connections),
        (twin.sweeps, source.sweeps),
        (twin.funds.holdings, source.funds.holdings),
        (twin.funds.purses, source.funds.purses),
    ):
        copy_fields(table, original, cython.address(original.name))
    twin.point()
    return twin


def _used(market: Market, name: int) -> int:
    """Memory that a copy leaves untouched costs it nothing."""
    if name in (PoolName.ORDERS, PoolName.OWN_TREES, PoolName.QUEUE_TREES):
        return market.orders_used + 1
    if name in (PoolName.NODES, PoolName.SUMS, PoolName.BRANCHES):
        return (market.prices.nodes_used + 1) * (64 if name == PoolName.BRANCHES else 1)
    if name == PoolName.TERMS:
        return market.terms_used + 1
    if name == PoolName.LEVELS:
        return market.prices.levels_used + 1
    if name == PoolName.EXPIRIES:
        return market.expiries.count + 1
    return INT64_MAX
