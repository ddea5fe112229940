"""The library, as `docs/embedding.md` describes it."""

from decimal import Decimal
from enum import IntEnum

import numpy as np
import pytest

from pricetime.engine import (
    COMMAND,
    REPORT,
    AccountLimits,
    Action,
    BookConfig,
    Detail,
    Event,
    ExecutionReceipt,
    LimitOrderBook,
    OrderType,
    Phase,
    RingBuffer,
    SelfTrade,
    Side,
    TimeInForce,
    Trigger,
    Venue,
)
from pricetime.engine.controls import Control
from pricetime.engine.pools import LADDER_HINTS
from tests.engine.audit import Audit
from tests.engine.flows import SCENES, Flow
from tests.engine.model import Command, pack, unpack

BUY, SELL = True, False


@pytest.fixture
def book():
    config = BookConfig(
        order_pool_capacity=4, price_level_count=128, level_queue_capacity=2, max_order_id=500
    )
    return LimitOrderBook(config)


def outcome(result):
    volumes = result.matched_volume, result.rested_volume, result.dropped_volume
    return result.valid, result.accepted, *volumes, result.reason


def test_an_order_is_a_resting_limit_order_by_default(book):
    assert (book.best_bid_tick(), book.best_ask_tick()) == (None, None)
    assert (book.has_best_bid(), book.has_best_ask()) == (False, False)
    result = book.add_order(0, 0, 5, BUY)
    assert (outcome(result), result.fills) == ((True, True, 0, 5, 0, None), [])
    book.add_order(500, 127, 7, SELL)
    assert (book.best_bid_tick(), book.best_ask_tick()) == (0, 127)
    assert (book.has_best_bid(), book.has_best_ask()) == (True, True)
    assert (book.bid_volume(0), book.ask_volume(127), book.bid_volume(127)) == (5, 7, 0)


@pytest.mark.parametrize("tick", [-1, 128, 64 + 10, 10**18 + 1, 2**63, -(2**63), 2**64 + 10])
def test_there_is_no_volume_at_other_ticks(book, tick):
    book.add_order(1, 10, 5, BUY)
    assert book.bid_volume(tick) == book.ask_volume(tick) == 0


@pytest.mark.parametrize(
    ("order_type", "tif", "price", "expected"),
    [
        (OrderType.LIMIT, TimeInForce.GTC, 50, (True, True, 3, 2, 0, None)),
        (OrderType.LIMIT, TimeInForce.IOC, 50, (True, True, 3, 0, 2, "unfilled")),
        (OrderType.LIMIT, TimeInForce.IOC, 49, (True, False, 0, 0, 5, "unfilled")),
        (OrderType.LIMIT, TimeInForce.FOK, 50, (True, False, 0, 0, 5, "killed")),
        (OrderType.MARKET, TimeInForce.GTC, -999, (True, True, 3, 0, 2, "unfilled")),
    ],
)
def test_a_result_accounts_for_the_whole_volume(book, order_type, tif, price, expected):
    book.add_order(1, 50, 3, SELL)
    assert outcome(book.add_order(2, price, 5, BUY, order_type, tif)) == expected


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ((2, 10, 0), "bad_quantity"),
        ((2, 10, -1), "bad_quantity"),
        ((2, 10, 2**64 + 1), "bad_quantity"),
        ((2, 128, 1), "bad_price"),
        ((2, -1, 1), "bad_price"),
        ((2, 2**64 + 10, 1), "bad_price"),
        ((501, 10, 1), "bad_id"),
        ((-1, 10, 1), "bad_id"),
        ((2**64 + 1, 10, 1), "bad_id"),
    ],
)
def test_a_number_out_of_range_is_invalid_and_changes_nothing(book, arguments, reason):
    book.add_order(1, 10, 5, BUY)
    before = book.depth()
    for result in (book.add_order(*arguments, BUY), book.modify_order(*arguments)):
        assert (result.valid, result.accepted, result.reason) == (False, False, reason)
    assert book.depth() == before


def test_a_live_id_or_an_unknown_code_is_invalid(book):
    book.add_order(1, 10, 5, BUY)
    assert outcome(book.add_order(1, 11, 2, BUY)) == (False, False, 0, 0, 2, "duplicate_id")
    assert book.add_order(2, 11, 2, BUY, 256).reason == "bad_order"
    assert book.add_order(2, 11, 2, BUY, 0, -256).reason == "bad_order"


def test_volume_is_dropped_at_a_full_level_or_side(book):
    results = [book.add_order(n, tick, 1, BUY) for n, tick in enumerate([9, 9, 9, 8, 7, 6])]
    assert [result.dropped_volume for result in results] == [0, 0, 1, 0, 0, 1]
    assert outcome(results[-1]) == (True, False, 0, 0, 1, "capacity")
    assert book.add_order(9, 20, 1, SELL).rested


def test_every_64_bit_id_and_numpy_integers_are_taken():
    ring = RingBuffer(4)
    book = LimitOrderBook(receipts=ring)
    for order_id in (2**63 - 1, np.uint64(2**64 - 1)):
        book.add_order(order_id, np.int32(5), np.uint8(1), np.False_)
    expected = [(2**63 - 1, 2**63, 5, 1), (2**64 - 1, 2**63, 5, 1)]
    assert book.add_order(2**63, 5, 2, BUY).fills == [ring.pop(), ring.pop()] == expected


def test_cancel_and_reduce_say_whether_they_did_anything(book):
    book.add_order(1, 10, 5, BUY)
    assert book.reduce_order(1, 2) is True
    assert book.reduce_order(1, 0) is False
    assert book.bid_volume(10) == 3
    for order_id in (2, -1, 2**64 + 1):
        assert book.cancel_order(order_id) is False
    assert book.cancel_order(1, account=1) is False
    assert book.cancel_order(1) is True
    assert book.cancel_order(1) is False


def test_a_modify_reports_the_place_that_it_left_and_what_came_of_the_new_order(book):
    book.add_order(1, 50, 3, SELL)
    book.add_order(2, 40, 9, BUY)
    result = book.modify_order(2, 50, 5)
    assert (result.valid, result.cancelled, result.rested) == (True, True, True)
    assert (result.dropped_volume, result.fills) == (0, [ExecutionReceipt(1, 2, 50, 3)])
    assert book.modify_order(2, total_volume=4).rested_volume == 1
    assert book.modify_order(2, None, 1, total_volume=4).reason == "bad_order"
    result = book.modify_order(2, total_volume=3)
    assert (result.valid, result.cancelled, result.rested) == (True, True, False)
    result = book.modify_order(2, 50, 5)
    assert (result.valid, result.cancelled, result.rested) == (True, False, False)


def test_a_result_counts_its_own_volume_but_lists_the_fills_of_its_stops_too(book):
    book.add_order(1, 50, 9, SELL)
    assert book.add_order(2, 0, 4, BUY, OrderType.MARKET, stop_tick=50, account=1).rested
    result = book.add_order(2, 50, 1, BUY)
    book.add_order(3, 50, 1, BUY)
    assert (result.matched_volume, result.fills) == (1, [(1, 2, 50, 1), (1, 2, 50, 4)])


def test_an_orders_terms_come_back_from_a_query(book):
    terms = {"post_only": True, "stp": SelfTrade.DECREMENT, "expire_ns": 9}
    book.add_order(1, 50, 9, SELL, time_in_force=TimeInForce.GTD, display_volume=2, **terms)
    book.add_order(2, 0, 4, BUY, OrderType.MARKET, stop_tick=0, trigger=Trigger.TRADE, account=3)
    book.modify_order(2, stop_tick=60, account=3)
    book.add_order(3, 50, 1, BUY)
    iceberg = (1, 1, Side.SELL, 50, 8, 1, TimeInForce.GTD, True, SelfTrade.DECREMENT, 2, None, 0, 9)
    assert book.open_orders() == [book.order(1)] == [iceberg]
    stop = book.order(2, account=3)
    assert (stop.price_tick, stop.stop_tick, book.order(2)) == (None, 60, None)
    assert book.ask_volume(50) == 1
    assert book.advance_time(9)["detail"].tolist() == [Detail.EXPIRED]


def test_phases_mass_cancels_and_limits_are_single_calls(book):
    book.limit_account(0, AccountLimits(max_order_qty=5))
    assert book.add_order(1, 50, 6, BUY).reason == "size_limit"
    book.set_phase(Phase.AUCTION)
    for order_id, tick, is_buy in ((1, 50, BUY), (2, 40, BUY), (3, 50, SELL), (4, 60, SELL)):
        book.add_order(order_id, tick, 5, is_buy)
    assert book.depth(1) == ([(50, 5)], [(50, 5)], 4, Phase.AUCTION, None, 50, 5)
    assert book.set_phase(Phase.CONTINUOUS)["id"].tolist() == [1, 3]
    assert book.cancel_all(SELL)["id"].tolist() == [4]
    assert book.cancel_all()["id"].tolist() == [2]


def test_a_batch_needs_only_the_fields_that_it_uses(book):
    commands = np.zeros(4, COMMAND)
    commands["action"] = Action.ADD, Action.ADD, Action.MODIFY, Action.CANCEL
    commands["side"][1] = Side.SELL
    commands["id"], commands["price"], commands["qty"] = (1, 2, 2, 1), (40, 50, 40, 0), (5, 5, 2, 0)
    before = commands.copy()
    reports = book.process(commands)
    book.process(commands)
    assert reports.dtype == REPORT
    assert reports[["event", "id", "qty"]].tolist() == [
        (Event.ACCEPTED, 1, 5),
        (Event.ACCEPTED, 2, 5),
        (Event.MODIFIED, 2, 2),
        (Event.FILL, 1, 2),
        (Event.FILL, 2, 2),
        (Event.CANCELLED, 1, 3),
    ]
    assert np.array_equal(commands, before)
    assert len(book.process(commands[:0])) == 0
    assert all(issubclass(codes, IntEnum) for codes in (Action, Side, OrderType, TimeInForce))


def test_a_batch_cannot_give_the_controls_of_a_server(book):
    reports = unpack(book.process(pack(Command(action=action, qty=1) for action in Control)))
    assert [report.detail for report in reports] == [Detail.BAD_ORDER] * len(Control)


def test_a_large_book_finds_every_order_as_its_index_grows_and_empties():
    count, random = 40_000, np.random.default_rng(0)
    venue, commands = Venue(count), np.zeros(count, COMMAND)
    venue.add_instrument(BookConfig())
    commands["id"], commands["account"] = np.divmod(np.arange(count), 4)
    commands["price"], commands["qty"] = random.integers(0, 2 ** random.integers(1, 18, count)), 1
    assert (venue.process(commands)["event"] == Event.ACCEPTED).all()
    commands["action"] = Action.CANCEL
    for part in np.split(random.permutation(commands), [count - 2000]):
        assert (venue.process(part)["event"] == Event.CANCELLED).all()
        assert len(Audit(venue._core.market).live) == (2000 if len(part) > 2000 else 0)


def test_a_price_that_wanders_for_ever_leaves_a_bounded_trail_of_pages():
    venue, commands = Venue(), np.zeros(8 * LADDER_HINTS, COMMAND)
    venue.add_instrument(BookConfig())
    commands["price"], commands["qty"] = np.arange(len(commands)) // 2 * 64, 1
    commands["action"][1::2] = Action.CANCEL
    assert (venue.process(commands)["event"][1::2] == Event.CANCELLED).all()
    assert venue._core.market.prices.nodes_used < 1.1 * LADDER_HINTS


def test_a_venue_numbers_its_instruments_from_one():
    venue = Venue(10)
    assert unpack(venue.process(pack([Command(qty=1)])))[0].detail == Detail.UNKNOWN_SYMBOL
    assert [venue.add_instrument(BookConfig()) for _ in range(130)] == list(range(1, 131))
    venue.process(pack([Command(7, 50, 2, instrument=130)]))
    assert (venue.depth(instrument=130).bids, venue.order(7).instrument) == ([(50, 2)], 130)
    with pytest.raises(ValueError, match="instrument"):
        venue.depth(instrument=131)


@pytest.mark.parametrize(
    "setting",
    [
        {"order_pool_capacity": 0},
        {"order_pool_capacity": 2**40},
        {"order_pool_capacity": 1.5},
        {"order_pool_capacity": True},
        {"price_level_count": 0},
        {"level_queue_capacity": -1},
        {"max_order_id": 2**64},
        {"max_price_tick": -1},
        {"min_volume": 0},
        {"band_bps": "5"},
        {"reference_tick": -1},
        {"auction_ns": None},
        {"tick": 0.01},
        {"lot": Decimal("NaN")},
    ],
)
def test_a_bad_config_names_its_setting(setting):
    with pytest.raises(ValueError, match=next(iter(setting))):
        BookConfig(**setting)


def test_a_ring_hands_over_every_trade_in_order_across_its_wrap():
    ring, scene = RingBuffer(50), SCENES["one book"]
    book, flow, total = LimitOrderBook(scene.books[0], ring), Flow(scene, seed=5), 0
    for _ in range(60):
        fills = [r for r in unpack(book.process(pack(flow.take(20)))) if r.event == Event.FILL]
        pairs = list(zip(fills[::2], fills[1::2], strict=True))
        assert len(ring) == len(pairs)
        assert list(iter(ring.pop, None)) == [(m.id, t.id, m.price, m.qty) for m, t in pairs]
        total += len(pairs)
    assert total > 2 * ring.capacity
    assert ring.dropped == 0


def test_an_undrained_ring_keeps_the_oldest_receipts_and_counts_the_rest():
    ring = RingBuffer(3)
    book = LimitOrderBook(BookConfig(), ring)
    for order_id in range(200):
        book.add_order(order_id, 50, 1, SELL)
    assert len(book.add_order(999, 50, 200, BUY).fills) == 200
    assert not ring.push(ExecutionReceipt(1, 2, 3, 4))
    assert (len(ring), ring.dropped) == (3, 198)
    receipt = ring.pop()
    assert (receipt.maker_order_id, receipt.taker_order_id) == (0, 999)
    assert (receipt.price_tick, receipt.executed_volume) == (50, 1)
    assert ring.push(receipt)
    assert [receipt.maker_order_id for receipt in iter(ring.pop, None)] == [1, 2, 0]
