"""Price levels, found through a hierarchical bitmap.

A ladder is a 64-way tree over its keys. Each node has one word that says which of its branches
exist, so the next best price is a few bit scans away. The bottom nodes are pages of 64 adjacent
ticks. A node with a single branch is left out, so memory follows the occupied prices however far
apart they are.

A table of hints goes straight to the pages in recent use. A hinted page stays in the tree even when
it empties, because near the touch it is soon wanted again. So does its bit in its parent, until a
search finds that it leads nowhere.
"""

from __future__ import annotations

import cython

if not cython.compiled:
    from pricetime.engine.kernel.storage import Storage
    from pricetime.engine.native import (
        Pool,
        bit,
        clear,
        highest_bit,
        key_of,
        likely,
        lowest_bit,
        prefetch,
        unlikely,
    )
    from pricetime.engine.pools import LADDER_HINTS, NO_KEY, Ladder, Level, Node, PoolName, Sum


def _digit(node: Node, key: int) -> int:
    return (key >> node.shift) & 63


def _covers(node: Node, key: int) -> bool:
    return (key ^ node.base) >> node.shift < 64


def _beyond(node: Node, digit: int) -> int:
    return node.bits & -(bit(digit) << 1)


class Ladders:
    """Every ladder of a venue, on shared pools."""

    ladders: Pool[Ladder]
    levels: Pool[Level]
    nodes: Pool[Node]
    sums: Pool[Sum]
    branches: Pool[int]
    hints: Pool[int]
    levels_used: int
    free_level: int
    nodes_used: int
    free_node: int
    live_nodes: int
    must_look: bool  # at the pools, which may be short, before the next command
    hint_mask: int
    evictions: int  # of hints, since their table last grew

    def __init__(self, memory: Storage) -> None:
        self.memory = memory

    def point(self) -> None:
        self.ladders = cython.cast("Ladder*", self.memory.start(PoolName.LADDERS))
        self.levels = cython.cast("Level*", self.memory.start(PoolName.LEVELS))
        self.nodes = cython.cast("Node*", self.memory.start(PoolName.NODES))
        self.sums = cython.cast("Sum*", self.memory.start(PoolName.SUMS))
        self.branches = cython.cast("uint32_t*", self.memory.start(PoolName.BRANCHES))
        self.hints = cython.cast("uint32_t*", self.memory.start(PoolName.HINTS))

    def grow_nodes(self, count: int) -> bool:
        grown = (
            self.memory.grow(PoolName.BRANCHES, 64 * count)
            and self.memory.grow(PoolName.SUMS, count)
            and self.memory.grow(PoolName.NODES, count)
        )
        self.point()
        return grown

    def grow_hints(self, count: int) -> bool:
        """To a power of two. No two hints come to share a place, since they had different ones."""
        old = self.memory.count(PoolName.HINTS)
        if count <= old or not self.memory.grow_with_zeros(PoolName.HINTS, count):
            return count <= old
        self.point()
        self.hint_mask, self.evictions = count - 1, 0
        for place in range(old):
            if slot := self.hints[place]:
                self.hints[place] = 0
                self.hints[self._hint(self.nodes[slot].page_of, self.nodes[slot].base)] = slot
        return True

    def start(self, ladder: int) -> None:
        self.ladders[ladder].root = self._new_node(0, 60, 0)
        self.ladders[ladder].best_key = NO_KEY

    def find(self, ladder: int, price: int) -> int:
        """The level at this price, or 0."""
        key = key_of(ladder, price)
        node = self.nodes + self.ladders[ladder].root
        while _covers(node, key) and node.bits & bit(_digit(node, key)):
            if node.page_of:
                return self._branches(node)[_digit(node, key)]
            node = self.nodes + self._branches(node)[_digit(node, key)]
        return 0

    def expect(self, ladder: int, price: int) -> None:
        """Asks the cache for what `open` will need."""
        key = key_of(ladder, price)
        place = self.hints[self._hint(ladder, key)]
        prefetch(self.nodes + place)
        prefetch(self.branches + (64 * place + (key & 63)))

    def open(self, ladder: int, price: int) -> int:
        """The level at this price, made if there is none."""
        key = key_of(ladder, price)
        hint = self._hint(ladder, key)
        if unlikely(not self._is_page(self.nodes + self.hints[hint], ladder, key)):
            self._remember(hint, self._page(ladder, key))
        place = self.hints[hint]
        page, branch = self.nodes + place, 64 * place + (key & 63)
        if page.bits & bit(key & 63):
            return self.branches[branch]

        slot = self.free_level
        if likely(slot):
            self.free_level = self.levels[slot].first
        else:
            self.levels_used += 1
            slot = self.levels_used
            clear(self.levels + slot)
        level = self.levels + slot
        level.price, level.key = price, key
        level.first = 0
        level.page = place
        page.bits |= bit(key & 63)
        self.branches[branch] = slot
        top = self.ladders + ladder
        top.runner_up = top.best if key < top.best_key else 0
        top.best = slot if key < top.best_key else top.best
        top.best_key = min(key, top.best_key)
        if unlikely(page.summed or not page.marked):
            self.outdate(page)
            self._mark(page)
        return slot

    def close(self, slot: int) -> None:
        """Removes a level whose last order has left, and whose sums are therefore zero."""
        level = self.levels + slot
        page = self.nodes + level.page
        top = self.ladders + page.page_of
        page.bits ^= bit(level.key & 63)
        if top.best == slot:
            # A new best price is often withdrawn at once, and then there is nothing to search for.
            top.best = top.runner_up or self.after(slot)
            top.best_key = self.levels[top.best].key
        top.runner_up = 0
        level.first = self.free_level
        self.free_level = slot
        if unlikely(not page.hinted) and not page.bits:
            self._drop_page(page)

    def after(self, slot: int) -> int:
        """The next worse level, or 0."""
        node = self.nodes + self.levels[slot].page
        later = _beyond(node, self.levels[slot].key & 63)
        while not (later and node.page_of):
            if later:
                node = self.nodes + self._branches(node)[lowest_bit(later)]
                later = node.bits
            elif node.parent:
                parent = self.nodes + node.parent
                if not node.bits:
                    parent.bits &= ~bit(node.digit)
                    node.marked = False
                later = _beyond(parent, node.digit)
                node = parent
            else:
                return 0
        return self._branches(node)[lowest_bit(later)]

    def branch(self, node: int, digit: int) -> int:
        return self._branches(self.nodes + node)[digit]

    def outdate(self, node: Node) -> None:
        """Something below it has changed, so the sums from here up no longer hold."""
        while node.summed:
            node.summed = False
            node = self.nodes + node.parent

    def _branches(self, node: Node) -> Pool[int]:
        return self.branches + 64 * (node - self.nodes)  # type: ignore[return-value]

    def _hint(self, ladder: int, key: int) -> int:
        return ((key >> 6) % LADDER_HINTS + ladder * 1237) & self.hint_mask

    def _is_page(self, page: Node, ladder: int, key: int) -> bool:
        return page.base == key >> 6 << 6 and page.page_of == ladder

    def _remember(self, hint: int, slot: int) -> None:
        old = self.nodes + self.hints[hint]
        self.hints[hint] = slot
        self.nodes[slot].hinted = True
        if old.hinted:
            old.hinted = False
            self.evictions += 1
            self.must_look = True
            if not old.bits:
                self._drop_page(old)

    def _mark(self, node: Node) -> None:
        """Sets a node's bit in its parent, and so on up."""
        while node.parent and not node.marked:
            node.marked = True
            self.nodes[node.parent].bits |= bit(node.digit)
            node = self.nodes + node.parent
            self.outdate(node)

    def _page(self, ladder: int, key: int) -> int:
        parent = self.ladders[ladder].root
        while self.nodes[parent].links & bit(_digit(self.nodes + parent, key)):
            child = self._branches(self.nodes + parent)[_digit(self.nodes + parent, key)]
            node = self.nodes + child
            if not _covers(node, key):
                fork = self._new_node(key, highest_bit(key ^ node.base) // 6 * 6, 0)
                self._attach(fork, child)
                self._attach(parent, fork)
                parent = fork
                break
            if node.page_of:
                return child
            parent = child
        page = self._new_node(key, 0, ladder)
        self._attach(parent, page)
        return page

    def _new_node(self, key: int, shift: int, page_of: int) -> int:
        slot = self.free_node
        if slot:
            self.free_node = self.nodes[slot].parent
        else:
            self.nodes_used += 1
            slot = self.nodes_used
        node = self.nodes + slot
        clear(node)
        self.live_nodes += 1
        self.must_look = True
        node.base = key & -(bit(shift) << 6)
        node.shift = shift
        node.page_of = page_of
        return slot

    def _attach(self, parent: int, child: int) -> None:
        node = self.nodes + parent
        digit = _digit(node, self.nodes[child].base)
        node.links |= bit(digit)
        self._branches(node)[digit] = child
        self.nodes[child].parent, self.nodes[child].digit = parent, digit
        self.nodes[child].marked = False
        self._mark(self.nodes + child)

    def _free_node(self, node: Node) -> None:
        self.live_nodes -= 1
        node.parent = self.free_node
        self.free_node = node - self.nodes

    def _drop_page(self, page: Node) -> None:
        fork = self.nodes + page.parent
        fork.links ^= bit(page.digit)
        fork.bits &= fork.links
        self._free_node(page)
        if fork.parent and not fork.links & (fork.links - 1):
            self._attach(fork.parent, self._branches(fork)[lowest_bit(fork.links)])
            self._free_node(fork)
