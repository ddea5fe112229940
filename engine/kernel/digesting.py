"""A hash of all that a snapshot holds, by which two servers can tell that they agree."""

from __future__ import annotations

from typing import Any

import cython

if not cython.compiled:
    from pricetime.engine.controls import Kind
    from pricetime.engine.kernel.capture import save_order
    from pricetime.engine.kernel.market import Market
    from pricetime.engine.native import memcpy
    from pricetime.engine.pools import GOLDEN, AssetLimits, PoolName
    from pricetime.engine.saved import SavedOrder, SavedTerms


def digest(market: Market) -> int:
    """A sum of hashes, so that it does not depend on which slot holds what."""
    total = market.now_ns + GOLDEN * (market.trades + GOLDEN * market.arrivals)
    total = GOLDEN * total + (4 * market.rules + 2 * market.halted + market.stops_held)
    for instrument in range(1, market.book_count + 1):
        book = market.books + instrument
        total += _hash_up_to(instrument, book, cython.address(book.stops))
    return total + _of_orders(market) + _of_accounts(market) + _of_funds(market)


def _of_orders(market: Market) -> int:
    saved = cython.declare(SavedOrder)
    extra = cython.declare(SavedTerms)
    total = 0
    for slot in range(1, market.orders_used + 1):
        order = market.orders + slot
        if order.leaves:
            save_order(market, order, cython.address(saved), cython.address(extra))
            value = _hash(0, cython.address(saved), 6)
            total += _hash(value, cython.address(extra), 5 if order.kind & Kind.HAS_TERMS else 0)
    return total


def _of_accounts(market: Market) -> int:
    """An account that was never used counts for nothing, whether or not the pool reaches it."""
    total = 0
    for number in range(market.memory.count(PoolName.ACCOUNTS)):
        account = market.accounts + number
        flags = account.has_funds * 4 + account.disabled * 2 + account.cancel_on_disconnect
        total += _hash_up_to(flags, account, cython.address(account.steps)) * (2 * number + 1)
    for slot in range(1, market.connections.count + 1):
        named = cython.cast("Connection*", market.connections.at(slot))
        total += _hash_up_to(0, named, cython.address(named.arrivals))
    return total


def _of_funds(market: Market) -> int:
    total = 0
    for asset in range(1, market.funds.asset_count + 1):
        total += _hash(asset, market.funds.limits(asset), cython.sizeof(AssetLimits) // 8)
    for slot in range(1, market.funds.holdings.count + 1):
        holding = market.funds.at(slot)
        total += _hash_up_to(0, holding, cython.address(holding.next))
    for slot in range(1, market.funds.purses.count + 1):
        purse = cython.cast("Purse*", market.funds.purses.at(slot))
        total += _hash_up_to(0, purse, cython.address(purse.first))
    return total


def _hash_up_to(value: int, record: Any, field: Any) -> int:
    size = cython.cast("char*", field) - cython.cast("char*", record)
    return _hash(value, record, size // 8)


def _hash(value: int, record: Any, count: int) -> int:
    """Folds in a record's first `count` words."""
    word = 0
    for place in range(count):
        memcpy(cython.address(word), cython.cast("char*", record) + 8 * place, 8)
        value = (value ^ word) * GOLDEN
        value ^= value >> 29
    return value
