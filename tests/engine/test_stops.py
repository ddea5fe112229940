import numpy as np

from pricetime.engine import (
    COMMAND,
    Action,
    BookConfig,
    Event,
    LimitOrderBook,
    OrderType,
    SelfTrade,
    Side,
    TimeInForce,
    Trigger,
)
from tests.engine.desk import MARKET, Desk

QUOTE = Trigger.QUOTE


def test_a_stop_waits_unseen_until_a_trade_reaches_it(desk):
    assert desk.buy(1, 2, 48, stop=51) == ["accepted #1 2@48"]
    assert desk.trade_at(50) == []
    assert desk.depth.bids == []
    assert desk.trade_at(51) == ["triggered #1 2@48"]
    assert desk.depth.bids == [(48, 2)]


def test_a_stop_that_the_last_trade_already_reaches_fires_on_arrival(desk):
    desk.trade_at(60)
    desk.trade_at(50)
    assert desk.buy(1, 2, MARKET, stop=55) == ["accepted #1 2@market"]
    assert desk.sell(2, 2, MARKET, stop=50) == [
        "accepted #2 2@market",
        "triggered #2 2@market",
        "cancelled #2 2@market unfilled",
    ]


def test_any_trade_of_a_sweep_counts_but_the_stop_enters_after_the_sweep(desk):
    desk.sell(1, 1, 50)
    desk.sell(2, 1, 55)
    desk.sell(3, 1, 70, stop=50)
    assert desk.buy(4, 2, 55)[3:] == [
        "fill #2 1@55 left 0 maker",
        "fill #4 1@55 left 0 taker",
        "triggered #3 1@70",
    ]


def test_a_quote_stop_watches_the_opposite_best_price_and_not_an_empty_side(desk):
    desk.sell(1, 1, 50)
    desk.buy(2, 1, 30, stop=52, trigger=QUOTE)
    assert desk.cancel(1) == ["cancelled #1 1@50 requested"]
    desk.sell(1, 1, 50)
    desk.sell(3, 1, 52)
    assert desk.cancel(1) == ["cancelled #1 1@50 requested", "triggered #2 1@30"]


def test_due_stops_go_by_trigger_then_side_then_stop_price_then_arrival(desk):
    desk.sell(20, 1, 50)
    desk.sell(21, 1, 60)
    desk.buy(6, 1, 10, stop=55, trigger=QUOTE)
    desk.sell(5, 1, 90, stop=50)
    desk.sell(4, 1, 90, stop=51)
    desk.buy(2, 1, 10, stop=50)
    desk.buy(3, 1, 10, stop=50)
    desk.buy(1, 1, 10, stop=49)
    assert desk.buy(22, 1, 50)[3:] == [
        "triggered #1 1@10",
        "triggered #2 1@10",
        "triggered #3 1@10",
        "triggered #4 1@90",
        "triggered #5 1@90",
        "triggered #6 1@10",
    ]


def test_a_stop_set_off_by_a_stop_queues_behind_those_already_due(desk):
    desk.sell(10, 1, 52)
    desk.buy(1, 1, MARKET, stop=50)
    desk.buy(3, 1, 10, stop=52)
    desk.sell(2, 1, 90, stop=50)
    assert desk.trade_at(50) == [
        "triggered #1 1@market",
        "fill #10 1@52 left 0 maker",
        "fill #1 1@52 left 0 taker",
        "triggered #2 1@90",
        "triggered #3 1@10",
    ]


def test_a_stop_keeps_its_time_in_force_and_self_trade_prevention(desk):
    desk.sell(1, 1, 55)
    desk.buy(2, 2, 55, stop=50, tif=TimeInForce.FOK)
    desk.buy(3, 2, 55, stop=50, stp=SelfTrade.CANCEL_TAKER)
    assert desk.trade_at(50) == [
        "triggered #2 2@55",
        "cancelled #2 2@55 killed",
        "triggered #3 2@55",
        "cancelled #3 2@55 self_trade",
    ]


def test_a_modified_stop_counts_as_newly_arrived_and_a_reduced_one_does_not(desk):
    desk.buy(1, 5, 10, stop=50)
    desk.buy(2, 5, 10, stop=50)
    desk.buy(3, 5, 10, stop=70)
    desk.modify(1, price=11)
    desk.reduce(2, 1)
    assert desk.trade_at(50) == ["triggered #2 4@10", "triggered #1 5@11"]
    assert desk.modify(3, stop=50) == ["modified #3 5@10", "triggered #3 5@10"]
    assert desk.modify(3, stop=60) == ["rejected #3 bad_order"]


def test_a_stop_market_order_cannot_be_given_a_price(desk):
    desk.buy(1, 5, MARKET, stop=50)
    assert desk.modify(1, price=50) == ["rejected #1 bad_order"]
    assert desk.modify(1, qty=2) == ["modified #1 2@market"]


def test_a_mass_cancel_finishes_before_the_stops_that_it_makes_due(desk):
    desk.buy(1, 1, 30)
    desk.buy(2, 1, 20, account=1)
    desk.buy(4, 1, 40)
    desk.sell(5, 1, MARKET, stop=35, trigger=QUOTE, account=2)
    assert desk.send(Action.CANCEL_ALL) == [
        "cancelled #4 1@40 mass",
        "cancelled #1 1@30 mass",
        "triggered #5 1@market",
        "fill #2 1@20 left 0 maker",
        "fill #5 1@20 left 0 taker",
    ]


def test_after_a_mass_cancel_stops_fire_in_the_order_of_listing():
    desk = Desk(*[BookConfig()] * 70)
    for instrument in (2, 70, 64):
        desk.buy(instrument, 1, 40, instrument=instrument)
        desk.buy(instrument, 1, 30, instrument=instrument, account=1)
        desk.sell(instrument, 1, 90, instrument=instrument, account=2, stop=35, trigger=QUOTE)
    assert desk.send(Action.CANCEL_ALL)[3:] == [f"triggered #{n} 1@90" for n in (2, 64, 70)]


def test_stops_have_room_of_their_own_but_need_room_in_the_book_to_rest():
    desk = Desk(BookConfig(order_pool_capacity=1))
    desk.buy(1, 1, 10)
    assert desk.buy(2, 1, 11, stop=50) == ["accepted #2 1@11"]
    assert desk.sell(3, 1, 90, stop=5) == ["accepted #3 1@90", "cancelled #3 1@90 capacity"]
    assert desk.trade_at(50) == ["triggered #2 1@11", "cancelled #2 1@11 capacity"]


def test_a_cascade_of_a_hundred_thousand_stops_runs_to_its_end():
    count = 100_000
    book, asks, stops = LimitOrderBook(), np.zeros(count + 1, COMMAND), np.zeros(count, COMMAND)
    asks["id"] = asks["price"] = np.arange(1, count + 2)
    asks["side"], asks["qty"] = Side.SELL, 1
    stops["id"] = stops["stop"] = np.random.default_rng(0).permutation(count) + 1
    stops["account"], stops["order_type"], stops["qty"] = 1, OrderType.MARKET, 1
    book.process(np.concatenate([asks, stops]))
    first = np.zeros(1, COMMAND)
    first["price"] = first["qty"] = 1

    reports = book.process(first)

    assert np.array_equal(reports["id"][reports["event"] == Event.TRIGGERED], asks["id"][:-1])
    assert np.array_equal(reports["price"][reports["event"] == Event.FILL][::2], asks["price"])
    assert book.open_orders(0) == book.open_orders(1) == []
