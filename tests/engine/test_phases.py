"""Halts, auctions and expiry."""

import pytest

from pricetime.engine import Action, BookConfig, Phase, SelfTrade, TimeInForce, Trigger
from tests.engine.desk import MARKET, Desk

GTD = TimeInForce.GTD


def test_a_halt_admits_only_cancels_and_reductions_and_only_on_its_instrument():
    desk = Desk(BookConfig(), BookConfig())
    desk.buy(1, 5, 40)
    assert desk.send(Action.HALT) == []
    assert desk.buy(2, 1, 40) == ["rejected #2 not_in_phase"]
    assert desk.buy(2, 1, 40, stop=50) == ["rejected #2 not_in_phase"]
    assert desk.modify(1, qty=2) == ["rejected #1 not_in_phase"]
    assert desk.reduce(1, 1) == ["reduced #1 1@40 left 4 requested"]
    assert desk.cancel(1) == ["cancelled #1 4@40 requested"]
    assert desk.buy(2, 1, 40, instrument=2) == ["accepted #2 1@40"]


def test_an_auction_collects_orders_that_can_wait_and_refuses_the_rest(desk):
    desk.trade_at(50)
    desk.send(Action.AUCTION)
    desk.sell(1, 5, 50)
    assert desk.buy(2, 3, 55) == ["accepted #2 3@55"]
    assert desk.buy(3, 1, MARKET, stop=50, tif=TimeInForce.FOK) == ["accepted #3 1@market"]
    assert desk.buy(4, 1, MARKET) == ["rejected #4 not_in_phase"]
    for terms in ({"tif": TimeInForce.IOC}, {"tif": TimeInForce.FOK}, {"post_only": 1}):
        assert desk.buy(4, 1, 10, **terms) == ["rejected #4 not_in_phase"]
    assert (desk.depth.indicative_tick, desk.depth.indicative_volume) == (50, 3)


@pytest.mark.parametrize(
    ("bids", "asks", "last", "price"),
    [
        pytest.param({54: 2, 52: 6}, {50: 3, 52: 4}, 60, 52, id="most volume"),
        pytest.param({54: 5, 50: 3}, {50: 5, 54: 1}, 40, 54, id="least imbalance"),
        pytest.param({54: 9}, {50: 5}, 40, 54, id="surplus buyers"),
        pytest.param({54: 5}, {50: 9}, 60, 50, id="surplus sellers"),
        pytest.param({54: 5}, {50: 5}, 53, 54, id="nearest the last trade"),
        pytest.param({54: 5, 50: 2}, {50: 5, 54: 2}, 53, 54, id="surplus on either side"),
        pytest.param({54: 5}, {50: 5}, 52, 50, id="equally near"),
        pytest.param({54: 5}, {50: 5}, None, 50, id="no last trade"),
    ],
)
def test_an_uncross_chooses_its_price_by_each_rule_in_turn(desk, bids, asks, last, price):
    if last:
        desk.trade_at(last)
    desk.send(Action.AUCTION)
    for tick, qty in bids.items():
        desk.buy(tick, qty, tick)
    for tick, qty in asks.items():
        desk.sell(100 + tick, qty, tick)
    assert desk.depth.indicative_tick == price
    assert {line.split()[2].split("@")[1] for line in desk.send(Action.RESUME)} == {str(price)}


def test_an_uncross_reports_the_buyer_first_and_ignores_self_trade_prevention(desk):
    desk.send(Action.AUCTION)
    desk.sell(1, 5, 50, stp=SelfTrade.CANCEL_BOTH)
    desk.buy(2, 4, 50, stp=SelfTrade.CANCEL_BOTH)
    desk.buy(3, 2, 51, stp=SelfTrade.CANCEL_BOTH)
    desk.send(Action.HALT)
    assert desk.send(Action.RESUME) == [
        "fill #3 2@50 left 0 auction",
        "fill #1 2@50 left 3 auction",
        "fill #2 3@50 left 1 auction",
        "fill #1 3@50 left 0 auction",
    ]


def test_an_iceberg_uncrosses_whole_and_keeps_its_slice_and_its_place(desk):
    desk.send(Action.AUCTION)
    desk.sell(1, 10, 50, display=3)
    desk.sell(2, 1, 50)
    desk.buy(3, 6, 50)
    assert desk.send(Action.RESUME) == [
        "fill #3 6@50 left 0 auction",
        "fill #1 6@50 left 4 auction",
    ]
    assert desk.buy(4, 4, 50)[1::2] == ["fill #1 3@50 left 1 maker", "fill #2 1@50 left 0 maker"]


def test_after_an_uncross_stops_look_only_at_its_price(desk):
    desk.trade_at(60)
    desk.send(Action.AUCTION)
    desk.buy(1, 1, 10, stop=55)
    desk.sell(2, 1, 90, stop=50)
    desk.buy(3, 1, 50)
    desk.sell(4, 1, 50)
    assert desk.send(Action.RESUME)[2:] == ["triggered #2 1@90"]


def test_a_stop_that_came_due_in_a_halt_fires_on_the_resume(desk):
    desk.sell(1, 1, 50)
    desk.sell(2, 1, 60)
    desk.buy(3, 1, 10, stop=55, trigger=Trigger.QUOTE)
    desk.send(Action.HALT)
    assert desk.cancel(1) == ["cancelled #1 1@50 requested"]
    assert desk.send(Action.RESUME) == ["triggered #3 1@10"]


def test_orders_and_stops_expire_in_any_phase_by_time_then_account_then_id(desk):
    desk.buy(1, 1, 40, tif=GTD, time_ns=20, account=1)
    desk.buy(3, 1, MARKET, stop=60, tif=GTD, time_ns=20)
    desk.buy(2, 1, 40, tif=GTD, time_ns=20)
    desk.buy(4, 1, 40, tif=GTD, time_ns=10, account=2)
    desk.buy(5, 1, 40, tif=GTD, time_ns=21)
    desk.send(Action.HALT)
    assert desk.time(9) == []
    assert desk.time(20) == [
        "cancelled #4 1@40 expired",
        "cancelled #2 1@40 expired",
        "cancelled #3 1@market expired",
        "cancelled #1 1@40 expired",
    ]


def test_the_clock_never_goes_back(desk):
    desk.time(20)
    desk.time(5)
    assert desk.buy(1, 1, 40, tif=GTD, time_ns=20) == ["rejected #1 bad_expiry"]


def test_an_expiry_survives_a_modify_and_a_trigger_but_not_the_end_of_its_order(desk):
    desk.buy(1, 1, 40, stop=50, tif=GTD, time_ns=10)
    desk.trade_at(50)
    desk.modify(1, price=41)
    desk.buy(2, 1, 30, tif=GTD, time_ns=10)
    desk.cancel(2)
    desk.buy(2, 1, 30)
    assert desk.time(10) == ["cancelled #1 1@41 expired"]


def test_a_stop_set_off_by_an_expiry_cannot_trade_with_an_order_that_expires_too(desk):
    desk.sell(1, 1, 50, tif=GTD, time_ns=11)
    desk.sell(2, 1, 55, tif=GTD, time_ns=11)
    desk.sell(3, 1, 60)
    desk.buy(4, 1, 55, stop=55, trigger=Trigger.QUOTE)
    assert desk.time(11) == [
        "cancelled #1 1@50 expired",
        "cancelled #2 1@55 expired",
        "triggered #4 1@55",
    ]
    assert desk.depth.phase == Phase.CONTINUOUS
