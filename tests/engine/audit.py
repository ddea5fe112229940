"""Walks the engine's pools, and checks that every structure tells the same story."""

from collections import Counter, namedtuple
from functools import cache

from pricetime.engine import Event, Phase, Side
from pricetime.engine.controls import Kind, Rank
from pricetime.engine.pools import KEY_OF_ZERO, NO_KEY

Held = namedtuple("Held", "account id price leaves hidden")


@cache
def _record(dtype):
    return namedtuple("Record", dtype.names, rename=True)


class Audit:
    """`queues` gives each ladder's orders in priority order, by (instrument, rank)."""

    def __init__(self, market):
        self.market = market
        self.arrays = market.memory.arrays
        self.orders = self.rows("orders", market.orders_used)
        self.terms = self.rows("terms", market.terms_used)
        self.levels = self.rows("levels", market.prices.levels_used)
        self.nodes = self.rows("nodes", market.prices.nodes_used)
        self.books = self.rows("books", market.book_count)
        self.ladders = self.rows("ladders", (market.book_count + 1) * Rank.COUNT - 1)
        self.hints = set(self.arrays["hints"][self.arrays["hints"] != 0].tolist())
        self.live, self.open_levels, self.open_nodes = [], [], []
        self.queues = {}
        for instrument in range(1, market.book_count + 1):
            self.check_book(instrument)
        self.check_free_lists()
        self.check_index()
        self.check_accounts()
        self.check_expiries()
        self.check_sums()

    def rows(self, name, last):
        array = self.arrays[name]
        assert last < len(array)
        return list(map(_record(array.dtype)._make, array[: last + 1].tolist()))

    def check_book(self, instrument):
        queues = [self.walk_ladder(instrument, rank) for rank in range(Rank.DUE + 1)]
        self.queues |= {(instrument, rank): queue for rank, queue in enumerate(queues)}
        assert not queues[Rank.DUE], "a cascade was left unfinished"
        assert self.books[instrument].stops == sum(map(len, queues[Rank.STOPS :]))

    def walk_ladder(self, instrument, rank):
        number = instrument * Rank.COUNT + rank
        ladder = self.ladders[number]
        levels = list(self.walk_node(ladder.root, 0, number))
        assert (ladder.best_key, ladder.best) == (levels[0] if levels else (NO_KEY, 0))
        assert levels == sorted(levels)
        assert not ladder.runner_up or ladder.runner_up == levels[1][1]
        queue = []
        for key, slot in levels:
            assert key == KEY_OF_ZERO + self.levels[slot].price * (1 if rank % 2 else -1)
            queue += self.walk_level(slot, instrument, rank)
        assert ladder.orders == (len(queue) if rank < Rank.STOPS else 0)
        return queue

    def walk_node(self, slot, parent, ladder):
        """Yields (key, level) for every bit that is set below the node."""
        node = self.nodes[slot]
        self.open_nodes.append(slot)
        assert node.parent == parent
        assert node.page_of == (0 if node.shift else ladder)
        if node.shift:
            assert not parent or node.links.bit_count() >= 2
            assert not node.bits & ~node.links
        else:
            assert node.bits or node.hinted
            assert node.hinted == (slot in self.hints)
        bits = node.links if node.shift else node.bits
        while bits:
            digit = (bits & -bits).bit_length() - 1
            bits &= bits - 1
            branch = int(self.arrays["branches"][64 * slot + digit])
            key = node.base + (digit << node.shift)
            if node.shift:
                assert self.nodes[branch].base >> node.shift == key >> node.shift
                assert self.nodes[branch].digit == digit
                assert self.nodes[branch].marked == node.bits >> digit & 1
                assert self.nodes[branch].marked or not self.nodes[branch].bits
                yield from self.walk_node(branch, slot, ladder)
            else:
                assert (self.levels[branch].page, self.levels[branch].key) == (slot, key)
                yield key, branch

    def walk_level(self, slot, instrument, rank):
        level = self.levels[slot]
        self.open_levels.append(slot)
        places = self.chain(self.orders, level.first, "behind")
        assert self.chain(self.orders, level.last, "ahead") == places[::-1]
        assert len(places) == level.count > 0
        self.live += places
        queue = []
        for place in places:
            order = self.orders[place]
            hidden = self.terms[place].hidden if order.kind & Kind.ICEBERG else 0
            assert (order.level, order.instrument) == (slot, instrument)
            assert bool(order.kind & Kind.STOP) == (rank >= Rank.STOPS)
            assert order.side == (rank % 2 if rank < Rank.STOPS else 1 - rank % 2)
            assert 0 <= hidden < order.leaves
            queue.append(Held(order.account, order.id, level.price, order.leaves, hidden))
        if rank < Rank.STOPS:  # nothing reads the total of a level of stops, which may wrap
            assert level.total == sum(held.leaves for held in queue)
        assert level.hidden == sum(held.hidden for held in queue)
        return queue

    @staticmethod
    def chain(rows, slot, link):
        slots = []
        while slot:
            slots.append(slot)
            assert len(slots) < len(rows), f"the {link} links run in a circle"
            slot = getattr(rows[slot], link)
        return slots

    def check_free_lists(self):
        market = self.market
        orders = self.chain(self.orders, market.free_order, "behind")
        levels = self.chain(self.levels, market.prices.free_level, "first")
        nodes = self.chain(self.nodes, market.prices.free_node, "parent")
        assert sorted(orders + self.live) == list(range(1, len(self.orders)))
        assert sorted(levels + self.open_levels) == list(range(1, len(self.levels)))
        assert sorted(nodes + self.open_nodes) == list(range(1, len(self.nodes)))
        # A slot is reused as it is found, and slot 0 stands for an empty level.
        assert not any(self.orders[slot].leaves or self.orders[slot].level for slot in orders)
        assert not self.hints.intersection(nodes)
        for level in (self.levels[slot] for slot in [0, *levels]):
            assert level.total == level.hidden == level.count == level.last == 0

    def check_index(self):
        index, size = self.market.index, self.market.index.mask + 1
        table = self.arrays["index"][size : 2 * size]
        taken = table["slot"].nonzero()[0]
        entries = dict(zip(taken.tolist(), table[taken][["hash", "slot"]].tolist(), strict=True))
        assert sorted(slot for _, slot in entries.values()) == sorted(self.live)
        assert index.count == len(self.live) <= self.market.pool_size
        for place, (hash_, _) in entries.items():
            home = hash_ >> index.shift
            assert all((home + step) % size in entries for step in range((place - home) % size))
        assert len({(self.orders[s].account, self.orders[s].id) for s in self.live}) == index.count

    def check_accounts(self):
        """Freed slots still name their last account, so emptied accounts are looked at too."""
        counts = Counter(self.orders[slot].account for slot in self.live)
        listed = []
        for number in {order.account for order in self.orders}:
            account = self.arrays["accounts"][number]
            slots = self.chain(self.orders, int(account["newest"]), "older")
            assert self.chain(self.orders, slots[-1] if slots else 0, "newer") == slots[::-1]
            assert account["orders"] == len(slots) == counts[number]
            assert all(self.orders[slot].account == number for slot in slots)
            listed += slots
        assert sorted(listed) == sorted(self.live)

    def check_expiries(self):
        heap = self.arrays["expiries"][1 : self.market.expiries.count + 1].tolist()
        assert sorted(heap) == sorted(s for s in self.live if self.orders[s].kind & Kind.EXPIRES)
        keys = [(self.terms[s].expire_ns, self.orders[s].account, self.orders[s].id) for s in heap]
        for place, slot in enumerate(heap, 1):
            assert self.terms[slot].heap_place == place
            assert place == 1 or keys[place // 2 - 1] < keys[place - 1]

    def check_sums(self):
        """Whatever the engine takes to be still counted must be what it would count now."""
        sums = self.arrays["sums"]["qty"]
        for slot in self.open_nodes:
            if self.nodes[slot].summed:
                assert int.from_bytes(sums[slot].tobytes(), "little") == self.sum_below(slot)

    def sum_below(self, slot):
        node = self.nodes[slot]
        branches = self.arrays["branches"][64 * slot :]
        below = [int(branches[digit]) for digit in range(64) if node.bits >> digit & 1]
        assert all((self.levels if node.page_of else self.nodes)[each].summed for each in below)
        return sum(
            self.levels[each].total if node.page_of else self.sum_below(each) for each in below
        )

    def crossed_books(self):
        """The instruments that trade continuously although a bid meets an ask."""
        return [
            instrument
            for instrument in range(1, len(self.books))
            for bids, asks in [(self.queues[instrument, side] for side in Side)]
            if self.books[instrument].phase == Phase.CONTINUOUS
            and bids
            and asks
            and bids[0].price >= asks[0].price
        ]

    def open_quantities(self):
        return {(h.account, h.id): h.leaves for queue in self.queues.values() for h in queue}


class Ledger:
    """Follows every lot through the reports alone."""

    def __init__(self, open_quantities=()):
        self.open = dict(open_quantities)

    def follow(self, reports):
        for report in reports:
            if report.event != Event.REJECTED:
                self.post(report)
        fills = [report for report in reports if report.event == Event.FILL]
        for one, other in zip(fills[::2], fills[1::2], strict=True):
            assert (one.trade, one.price, one.qty) == (other.trade, other.price, other.qty)
            assert (one.instrument, one.side) == (other.instrument, 1 - other.side)

    def post(self, report):
        name = report.account, report.id
        assert report.qty > 0
        assert (name in self.open) == (report.event != Event.ACCEPTED)
        if report.event in (Event.ACCEPTED, Event.MODIFIED):
            self.open[name] = report.qty
        elif report.event != Event.TRIGGERED:
            self.open[name] -= report.qty
        assert self.open[name] == report.leaves >= 0
        if not report.leaves:
            del self.open[name]
