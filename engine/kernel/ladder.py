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
import numpy as np

from pricetime.engine.pools import LADDER, LEVEL, NODE

if not cython.compiled:
    from pricetime.engine.controls import Rank
    from pricetime.engine.memory import Memory
    from pricetime.engine.native import (
        Pool,
        bit,
        highest_bit,
        key_of,
        lowest_bit,
        prefetch,
        unlikely,
    )
    from pricetime.engine.pools import LADDER_HINTS, MAX_HINTS, NO_KEY, Ladder, Level, Node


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
    branches: Pool[int]
    hints: Pool[int]
    levels_used: int
    free_level: int
    nodes_used: int
    free_node: int

    def __init__(self, memory: Memory, levels: int, instruments: int) -> None:
        ladders = (instruments + 1) * Rank.COUNT
        self.memory = memory
        self.ladders = cython.cast("Ladder*", self.memory.reserve("ladders", LADDER, ladders))
        self.levels = cython.cast("Level*", self.memory.reserve("levels", LEVEL, levels + 1))
        self.levels[0].key = NO_KEY
        hints = min(1 << int(levels).bit_length(), MAX_HINTS)
        self.hint_mask = hints - 1
        # At worst each level and each hint has a page and a fork, and each ladder has its root.
        nodes = 2 * (levels + hints) + ladders + 3
        self.nodes = cython.cast("Node*", self.memory.reserve("nodes", NODE, nodes))
        self.branches = cython.cast(
            "uint32_t*", self.memory.reserve("branches", np.uint32, 64 * nodes)
        )
        self.hints = cython.cast("uint32_t*", self.memory.reserve("hints", np.uint32, hints))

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
        if slot:
            self.free_level = self.levels[slot].first
        else:
            self.levels_used += 1
            slot = self.levels_used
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
        if unlikely(not page.marked):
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
            if not old.bits:
                self._drop_page(old)

    def _mark(self, node: Node) -> None:
        """Sets a node's bit in its parent, and so on up."""
        while node.parent and not node.marked:
            node.marked = True
            self.nodes[node.parent].bits |= bit(node.digit)
            node = self.nodes + node.parent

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
        node.base = key & -(bit(shift) << 6)
        node.bits = node.links = 0
        node.parent = 0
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
