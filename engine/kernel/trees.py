"""Search trees of orders with running sums, for what self-trade prevention would leave to take.

They are treaps. An order has its place at its own slot, and a secret hash of the slot as its rank.
Orders join only when a question is asked, so an account that never asks pays nothing.
"""

from __future__ import annotations

import cython

if not cython.compiled:
    from pricetime.engine.kernel.storage import Storage
    from pricetime.engine.native import Pool, clear
    from pricetime.engine.pools import GOLDEN, Survey, Twig


class Trees:
    """Sorted by ladder, then key, then the order of joining. The caller keeps each tree's root."""

    twigs: Pool[Twig]

    def __init__(self, seed: int) -> None:
        self.seed = seed

    def point(self, storage: Storage, name: int) -> None:
        self.twigs = cython.cast("Twig*", storage.start(name))

    def insert(self, root: Pool[int], slot: int, ladder: int, key: int) -> None:
        """It weighs nothing until `add`."""
        twig = self.twigs + slot
        clear(twig)
        twig.ladder, twig.key = ladder, key
        link = root
        while link[0]:
            twig.parent = link[0]
            above = self.twigs + twig.parent
            beyond = self._is_within(above, ladder, key)
            link = cython.address(above.right) if beyond else cython.address(above.left)
        link[0] = slot
        while twig.parent and self._rank(slot) > self._rank(twig.parent):
            self._lift(root, slot)

    def add(self, slot: int, qty: int, cost: int) -> None:
        while slot:
            self.twigs[slot].qty += qty
            self.twigs[slot].cost += cost
            slot = self.twigs[slot].parent

    def remove(self, root: Pool[int], slot: int) -> None:
        """It must weigh nothing again."""
        twig = self.twigs + slot
        while twig.left and twig.right:
            higher = self._rank(twig.left) > self._rank(twig.right)
            self._lift(root, twig.left if higher else twig.right)
        self._replace(root, slot, twig.left or twig.right)

    def first(self, slot: int, ladder: int) -> int:
        """The first order on this ladder, or 0."""
        found = 0
        while slot:
            twig = self.twigs + slot
            found = slot if twig.ladder == ladder else found
            slot = twig.left if twig.ladder >= ladder else twig.right
        return found

    def within(self, root: int, ladder: int, reach: int) -> Survey:
        """The sums of one ladder's orders, up to a key."""
        sums, earlier = self._up_to(root, ladder, reach), self._up_to(root, ladder, 0)
        sums.qty -= earlier.qty
        sums.cost -= earlier.cost
        return sums

    def before(self, slot: int) -> int:
        qty = self.twigs[self.twigs[slot].left].qty
        while parent := self.twigs[slot].parent:
            if self.twigs[parent].right == slot:
                qty += self.twigs[parent].qty - self.twigs[slot].qty
            slot = parent
        return qty

    def _up_to(self, slot: int, ladder: int, key: int) -> Survey:
        sums = cython.declare(Survey)
        clear(cython.address(sums))
        while slot:
            twig = self.twigs + slot
            if self._is_within(twig, ladder, key):
                sums.qty += twig.qty - self.twigs[twig.right].qty
                sums.cost += twig.cost - self.twigs[twig.right].cost
                slot = twig.right
            else:
                slot = twig.left
        return sums

    def _is_within(self, twig: Twig, ladder: int, key: int) -> bool:
        return twig.ladder < ladder or (twig.ladder == ladder and twig.key <= key)

    def _rank(self, slot: int) -> int:
        mixed = (slot ^ self.seed) * GOLDEN
        return (mixed ^ (mixed >> 32)) * GOLDEN

    def _lift(self, root: Pool[int], slot: int) -> None:
        """Rotates a twig above its parent."""
        twig = self.twigs + slot
        parent = twig.parent
        above = self.twigs + parent
        self._replace(root, parent, slot)
        if above.left == slot:
            moved = twig.right
            above.left, twig.right = moved, parent
        else:
            moved = twig.left
            above.right, twig.left = moved, parent
        above.parent, self.twigs[moved].parent = slot, parent
        twig.qty, above.qty = above.qty, above.qty - twig.qty + self.twigs[moved].qty
        twig.cost, above.cost = above.cost, above.cost - twig.cost + self.twigs[moved].cost

    def _replace(self, root: Pool[int], old: int, new: int) -> None:
        parent = self.twigs[old].parent
        self.twigs[new].parent = parent
        if not parent:
            root[0] = new
        elif self.twigs[parent].left == old:
            self.twigs[parent].left = new
        else:
            self.twigs[parent].right = new
