"""The notices from which a server makes its feed."""

from collections import Counter, namedtuple

import numpy as np
import pytest

from pricetime.engine import REPORT, Action, BookConfig, Event, Phase, Side
from pricetime.engine.codes import Channel
from pricetime.engine.controls import INDICATION_NS, NO_PRICE, Control, Notice
from tests.engine.flows import SCENES, Flow, Scene
from tests.engine.model import Command, pack, unpack
from tests.engine.reference import ReferenceVenue

Row = namedtuple("Row", REPORT.names)
PUBLIC = Notice.ORDER, Notice.QUOTE, Notice.STATUS


def notices(venue, *commands):
    rows = map(Row._make, venue._core.process(pack(commands), True).tolist())
    return [row for row in rows if row.event > max(Event)]


def watch(instrument=1, on=True):
    return Command(action=Control.WATCH, instrument=instrument, qty=on)


def show(channel, instrument=1):
    return Command(action=Control.SHOW, instrument=instrument, qty=channel)


class Watcher:
    """One book, as a subscriber to all three channels would rebuild it."""

    def __init__(self, venue, instrument):
        *orders, end = notices(venue, watch(instrument), show(Channel.ORDERS, instrument))
        *levels, _ = notices(venue, show(Channel.DEPTH, instrument))
        quote, _ = notices(venue, show(Channel.QUOTES, instrument))
        self.orders = {row.id: (row.side, row.price, row.qty) for row in orders}
        self.levels = {(row.side, row.price): row.leaves for row in levels}
        self.quote = quote.price, quote.qty, quote.trade, quote.leaves
        self.seq, self.phase, self.auction_end_ns = end.request, end.detail, end.leaves

    def apply(self, row):
        self.seq += row.event == Notice.ORDER
        assert (row.request, row.account) == (self.seq, 0)
        if row.event == Notice.ORDER:
            assert row.qty or row.id in self.orders
            self.orders[row.id] = row.side, row.price, row.qty
            self.levels[row.side, row.price] = row.leaves
            if not row.qty:
                del self.orders[row.id]
        elif row.event == Notice.QUOTE:
            assert self.quote != (row.price, row.qty, row.trade, row.leaves)
            self.quote = row.price, row.qty, row.trade, row.leaves
        else:
            assert row.event == Notice.STATUS
            self.phase, self.auction_end_ns = row.detail, row.leaves

    def check(self, book):
        levels, quote = Counter(), []
        for side in Side:
            seen = [order[1:] for order in self.orders.values() if order[0] == side]
            seen.sort(key=lambda order: order[0] * (1 if side else -1))
            assert seen == [(order.price, order.shown) for order in book.queue(side)]
            for price, qty in seen:
                levels[side, price] += qty
            quote += [seen[0][0], levels[side, seen[0][0]]] if seen else [NO_PRICE, 0]
        assert Counter(self.levels) == levels
        assert self.quote == tuple(quote)
        assert (self.phase, self.auction_end_ns) == (book.phase, book.auction_end_ns or 0)


@pytest.mark.parametrize("name", SCENES)
def test_a_snapshot_and_the_notices_after_it_rebuild_exactly_the_visible_book(name):
    scene, flow = SCENES[name], Flow(SCENES[name], seed=4)
    venue, reference = scene.build(), scene.build(ReferenceVenue)
    for _ in range(2):
        notices(venue, *(watch(instrument, on=False) for instrument in reference.books))
        unseen = flow.take(150)
        assert not set(venue._core.process(pack(unseen))["event"].tolist()) & set(PUBLIC)
        for command in unseen:
            reference.process(command)
        watchers = {instrument: Watcher(venue, instrument) for instrument in reference.books}
        for command in flow.take(200):
            rows = venue._core.process(pack([command]))
            assert unpack(rows) == reference.process(command)
            for row in map(Row._make, rows[np.isin(rows["event"], PUBLIC)].tolist()):
                watchers[row.instrument].apply(row)
            for instrument, book in reference.books.items():
                watchers[instrument].check(book)


def test_hidden_quantity_and_waiting_stops_leave_no_trace():
    def public_view(total, *secrets):
        venue = Scene([BookConfig()]).build()
        iceberg = Command(1, 50, total, display=4, side=Side.SELL)
        buys = Command(2, 50, 5, account=1), Command(3, 40, 1, account=1)
        return notices(venue, watch(), iceberg, *secrets, *buys, *map(show, Channel))

    secrets = [
        Command(1, qty=100, action=Action.REDUCE),
        Command(7, 60, 9, stop=60),
        Command(7, 61, 8, action=Action.MODIFY),
        Command(7, qty=1, action=Action.REDUCE),
        Command(8, 60, 9, stop=60),
        Command(8, action=Action.CANCEL),
    ]
    assert public_view(12) == public_view(999, *secrets) != []


def test_a_refill_looks_like_one_order_filling_and_another_arriving():
    venue = Scene([BookConfig()]).build()
    rows = notices(venue, watch(), Command(77, 50, 9, display=4, side=1), Command(88, 50, 4))
    changes = [(row.id, row.qty, row.trade) for row in rows if row.event == Notice.ORDER]
    assert changes == [(1, 4, 0), (1, 0, 1), (2, 4, 0)]


def test_an_auction_publishes_one_indication_for_a_burst_of_orders():
    venue = Scene([BookConfig()]).build()
    notices(venue, watch(), Command(action=Action.AUCTION))
    burst = notices(venue, Command(1, 50, 9, side=Side.SELL), Command(2, 50, 4), Command(3, 50, 2))
    assert Notice.STATUS not in [row.event for row in burst]
    (status,) = notices(venue, Command(action=Action.TIME, time_ns=INDICATION_NS))
    assert (status.detail, status.price, status.qty) == (Phase.AUCTION, 50, 6)
    assert notices(venue, Command(action=Action.TIME, time_ns=9 * INDICATION_NS)) == []


def test_the_breaker_says_why_before_the_book_is_seen_to_cross():
    venue = Scene([BookConfig(band_bps=500, reference_tick=100)]).build()
    notices(venue, watch(), Command(1, 120, 1, side=Side.SELL))
    first, *rest = notices(venue, Command(2, 125, 1))
    assert (first.event, first.detail) == (Notice.STATUS, Phase.AUCTION)
    assert [row.event for row in rest] == [Notice.ORDER, Notice.QUOTE, Notice.STATUS]
    assert (rest[-1].price, rest[-1].qty) == (120, 1)
