"""The quick ways to look at a book give what the slow ones do."""

import numpy as np
import pytest

from pricetime.engine import (
    COMMAND,
    Action,
    BookConfig,
    Depth,
    Event,
    LimitOrderBook,
    Phase,
    Side,
    Venue,
)
from pricetime.engine.commands import GetDepthCommand
from tests.engine.audit import Audit
from tests.engine.flows import SCENES, Flow
from tests.engine.model import Command, pack
from tests.engine.reference import ReferenceVenue


def padded(depth, levels):
    bids, asks = ((side + [(0, 0)] * levels)[:levels] for side in (depth.bids, depth.asks))
    return [[*bid, *ask] for bid, ask in zip(bids, asks, strict=True)]


@pytest.mark.parametrize("name", ["three books", "far apart", "breakers", "an exchange"])
def test_depth_and_its_array_and_the_recorded_tops_agree_with_a_servers_answer(name):
    scene, flow = SCENES[name], Flow(SCENES[name], 1)
    crossed = [Command(100 + side, 100, 1, side=side, instrument=2) for side in Side]
    auction = [Command(action=Action.AUCTION, instrument=2), *crossed]
    commands = pack([*flow.take(200), *auction, *flow.take(100)])
    venue, recorded = scene.build(), scene.build()
    tops, indicated = np.full((len(commands), 3, 4), -7), set()
    reports = recorded.process(commands, tops=tops, tops_of=2)
    assert np.array_equal(reports, scene.build().process(commands))
    query = GetDepthCommand(instrument=2, levels=3).pack()
    for place in range(len(commands)):
        venue.process(commands[place : place + 1])
        depth = venue.depth(3, 2)
        assert depth == Depth.from_rows(venue._core.process(query, True))
        assert venue.depth_array(3, 2).tolist() == tops[place].tolist() == padded(depth, 3)
        indicated.add(depth.indicative_tick)
    assert tops[:, 1].any() and len(indicated) > 1


def test_an_observation_has_its_shape_whatever_the_book_holds():
    book = LimitOrderBook(BookConfig(min_price_tick=-9))
    empty = book.depth_array()
    book.add_order(1, -3, 50, True, display_volume=4)
    assert (empty.shape, empty.dtype, empty.any()) == ((10, 4), np.int64, False)
    assert book.depth_array(np.int32(2)).tolist() == [[-3, 4, 0, 0], [0, 0, 0, 0]]
    assert book.depth_array(0).shape == (0, 4)
    assert book.depth(2**63 - 1) == ([(-3, 4)], [], 1, Phase.CONTINUOUS, None, None, 0)
    for levels in (-1, 10**6 + 1, 1.0, True):
        with pytest.raises(ValueError, match="levels"):
            book.depth_array(levels)


def test_the_volume_ahead_is_what_must_trade_before_the_order_does():
    book = LimitOrderBook()
    book.add_order(1, 50, 30, False, display_volume=4)
    book.add_order(2, 50, 6, False)
    book.add_order(2, 50, 1, False, account=9)
    book.add_order(3, 50, 1, False, stop_tick=5)
    assert [book.volume_ahead(n) for n in (1, 2, 3, 2**64 - 1)] == [0, 4, None, None]
    assert book.volume_ahead(2, account=9) == 10
    book.add_order(4, 50, 10, True)
    assert (book.volume_ahead(2, account=9), book.volume_ahead(1)) == (0, 1)
    assert book.add_order(5, 50, 1, True).fills == [(2, 5, 50, 1)]


def test_the_volume_ahead_follows_the_reference_through_random_flow():
    scene, seen = SCENES["three books"], set()
    venue, reference = scene.build(), scene.build(ReferenceVenue)
    for command in Flow(scene, 2).take(500):
        venue.process(pack([command]))
        reference.process(command)
        for book in reference.books.values():
            for place, order in enumerate(book.resting):
                before = (o for o in book.resting[:place] if o.side == order.side)
                ahead = sum(o.shown for o in before if o.price == order.price)
                assert venue.volume_ahead(order.id, order.account) == ahead
                seen.add(ahead)
    assert len(seen) > 10
    assert not Audit(venue._core.market).crossed_books()


def read_only(array):
    array.flags.writeable = False
    return array


@pytest.mark.parametrize(
    ("tops", "cause"),
    [
        (True, "int64"),
        (np.zeros((2, 4)), "int64"),
        (np.zeros((2, 4), ">i8"), "int64"),
        (np.zeros((1, 4), np.int64), "shape"),
        (np.zeros((2, 2), np.int64), "shape"),
        (np.zeros((2, 0, 4), np.int64), "shape"),
        (np.zeros((), np.int64), "shape"),
        (np.zeros((4, 4), np.int64)[::2], "contiguous"),
        (np.zeros((2, 4), np.int64, "F"), "contiguous"),
        (read_only(np.zeros((2, 4), np.int64)), "writable"),
    ],
    ids=lambda _: "",
)
def test_tops_that_cannot_be_filled_are_refused_before_any_command_runs(tops, cause):
    book, commands = LimitOrderBook(), np.zeros(2, COMMAND)
    commands["qty"] = 1
    with pytest.raises((TypeError, ValueError), match=cause):
        book.process(commands, tops=tops)
    assert book.process(commands)["event"][0] == Event.ACCEPTED


def test_tops_need_an_instrument_but_no_commands():
    nothing, tops = np.zeros(0, COMMAND), np.zeros((0, 4), np.int64)
    assert len(LimitOrderBook().process(nothing, tops=tops)) == 0
    with pytest.raises(ValueError, match="tops_of"):
        Venue().process(nothing, tops=tops)
