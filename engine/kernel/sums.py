"""How much a side of a book holds up to a price, without a walk along it.

Each node of a ladder remembers the sum below it, from when it is first asked until something there
changes. So a question costs a few nodes, however the book was changed since the last one.
"""

from __future__ import annotations

import cython

if not cython.compiled:
    from pricetime.engine.controls import Kind, Rank
    from pricetime.engine.kernel.market import Market
    from pricetime.engine.kernel.tariff import cost_of
    from pricetime.engine.native import bit, clear, ladder_of, lowest_bit
    from pricetime.engine.pools import (
        MORE_THAN_ALL,
        Book,
        Counted,
        Level,
        Order,
        Sum,
        Survey,
    )


def survey(market: Market, ladder: int, reach: int, enough: int) -> Survey:
    """Sums the levels from the best, as far as the key `reach` or until there is `enough`."""
    nodes, book = market.prices.nodes, market.books + ladder // Rank.COUNT
    found = cython.declare(Survey)
    clear(cython.address(found))
    top = market.ladders + ladder
    if top.best_key > reach:
        return found
    if market.levels[top.best].total >= enough:
        _count_level(market, book, ladder, top.best, cython.address(found))
        found.level = top.best
        return found
    slot = top.root
    bits = nodes[slot].bits
    while bits:
        branch = market.prices.branch(slot, lowest_bit(bits))
        bits &= bits - 1
        market.steps += 1
        if nodes[slot].page_of:
            if market.levels[branch].key > reach:
                break
            _count_level(market, book, ladder, branch, cython.address(found))
            if found.qty >= enough:
                found.level = branch
                break
            continue
        node = nodes + branch
        if node.base > reach:
            break
        if node.base + (bit(node.shift) << 6) - 1 <= reach:
            below = _sum_below(market, book, ladder, branch)
            if found.qty + below.qty < enough:
                found.qty += below.qty
                found.cost += below.cost
                continue
        slot, bits = branch, node.bits  # the end lies in there
    return found


def total_within(market: Market, ladder: int, reach: int) -> int:
    return survey(market, ladder, reach, MORE_THAN_ALL).qty


def _count_level(market: Market, book: Book, ladder: int, slot: int, found: Survey) -> None:
    level = market.levels + slot
    found.qty += level.total
    found.cost += _level_cost(book, ladder, level)


def _level_cost(book: Book, ladder: int, level: Level) -> int:
    return level.total * cost_of(book, level.price) if book.funded and ladder & 1 else 0


def _sum_below(market: Market, book: Book, ladder: int, slot: int) -> Sum:
    node, total = market.prices.nodes + slot, market.prices.sums + slot
    if node.summed:
        return total
    qty = cost = 0
    bits = node.bits
    while bits:
        branch = market.prices.branch(slot, lowest_bit(bits))
        bits &= bits - 1
        market.steps += 1
        if node.page_of:
            level = market.levels + branch
            level.summed = True
            qty += level.total
            cost += _level_cost(book, ladder, level)
        else:
            below = _sum_below(market, book, ladder, branch)
            qty += below.qty
            cost += below.cost
    total.qty, total.cost, node.summed = qty, cost, True
    return total


def count_own(market: Market, account: int) -> bool:
    """Brings the account's tree up to date, if there is memory for trees."""
    if not _have_trees(market):
        return False
    slot, start = market.accounts[account].newest, 0
    while slot and not market.orders[slot].counted & (Counted.BY_OWNER | Counted.PASSED_OVER):
        slot, start = market.orders[slot].older, slot
    while start:
        order = market.orders + start
        market.steps += 16
        if order.kind & Kind.STOP:
            order.counted |= Counted.PASSED_OVER
        else:
            order.counted |= Counted.BY_OWNER
            root, level = cython.address(market.accounts[account].tree), market.levels + order.level
            market.own.insert(root, start, ladder_of(order.instrument, order.side), level.key)
            market.own.add(start, order.leaves, market.cost_to_buy(order, order.leaves))
        start = order.newer
    return True


def shown_ahead(market: Market, order: Order) -> int:
    """Of a resting order in its queue; -1 if there is no memory for trees."""
    if not _have_trees(market):
        return -1
    level = market.levels + order.level
    slot, start = order - market.orders, 0
    while slot and not market.orders[slot].counted & Counted.IN_QUEUE:
        slot, start = market.orders[slot].ahead, slot
    while not order.counted & Counted.IN_QUEUE:
        joining = market.orders + start
        market.steps += 16
        joining.counted |= Counted.IN_QUEUE
        market.queues.insert(cython.address(level.tree), start, 0, 0)
        market.queues.add(start, joining.leaves - market.hidden(joining), 0)
        start = joining.behind
    return market.queues.before(order - market.orders)


def _have_trees(market: Market) -> bool:
    ready = market.hold_trees(market.pool_size + 2)
    market.outgrown |= not ready
    return ready
