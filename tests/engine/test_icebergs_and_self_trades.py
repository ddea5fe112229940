"""Icebergs, self-trade prevention, and where they meet each other and fill-or-kill."""

import pytest

from pricetime.engine import SelfTrade, TimeInForce

FOK = TimeInForce.FOK


def test_each_new_slice_joins_the_back_of_the_queue(desk):
    desk.sell(1, 7, 50, display=3)
    desk.sell(2, 2, 50)
    assert desk.depth.asks == [(50, 5)]
    assert desk.buy(3, 10, 50)[1::2] == [
        "fill #1 3@50 left 4 maker",
        "fill #2 2@50 left 0 maker",
        "fill #1 3@50 left 1 maker",
        "fill #1 1@50 left 0 maker",
    ]
    assert desk.depth[:2] == ([(50, 1)], [])


def test_an_incoming_iceberg_trades_its_whole_quantity_and_then_shows_a_slice(desk):
    desk.sell(1, 6, 50)
    assert desk.buy(2, 20, 50, display=4) == [
        "accepted #2 20@50",
        "fill #1 6@50 left 0 maker",
        "fill #2 6@50 left 14 taker",
    ]
    assert desk.depth.bids == [(50, 4)]


def test_a_reduction_takes_hidden_quantity_first(desk):
    desk.buy(1, 10, 40, display=4)
    assert desk.reduce(1, 5) == ["reduced #1 5@40 left 5 requested"]
    assert desk.depth.bids == [(40, 4)]
    assert desk.reduce(1, 2) == ["reduced #1 2@40 left 3 requested"]
    assert desk.depth.bids == [(40, 3)]


def test_a_modify_shows_a_fresh_slice_and_cannot_exceed_a_thousand(desk):
    desk.buy(1, 10, 40, display=4)
    desk.sell(2, 3, 40)
    assert desk.modify(1, qty=4001) == ["rejected #1 bad_order"]
    assert desk.depth.bids == [(40, 1)]
    assert desk.modify(1, qty=4000) == ["modified #1 4000@40"]
    assert desk.depth.bids == [(40, 4)]


def test_a_fill_or_kill_counts_hidden_quantity(desk):
    desk.sell(1, 4, 50, display=2)
    assert desk.buy(2, 5, 50, tif=FOK)[1:] == ["cancelled #2 5@50 killed"]
    assert desk.buy(2, 4, 50, tif=FOK)[2::2] == [
        "fill #2 2@50 left 2 taker",
        "fill #2 2@50 left 0 taker",
    ]


@pytest.mark.parametrize(
    ("stp", "outcome"),
    [
        (SelfTrade.NONE, ["fill #2 3@50 left 0 maker", "fill #3 3@50 left 1 taker"]),
        (SelfTrade.CANCEL_TAKER, ["cancelled #3 4@50 self_trade"]),
        (SelfTrade.CANCEL_MAKER, ["cancelled #2 3@50 self_trade"]),
        (SelfTrade.CANCEL_BOTH, ["cancelled #2 3@50 self_trade", "cancelled #3 4@50 self_trade"]),
        (
            SelfTrade.DECREMENT,
            ["cancelled #2 3@50 self_trade", "reduced #3 3@50 left 1 self_trade"],
        ),
    ],
)
def test_the_incoming_order_decides_what_happens_on_reaching_its_own_account(desk, stp, outcome):
    desk.sell(1, 1, 50, account=1)
    desk.sell(2, 3, 50, stp=SelfTrade.CANCEL_BOTH)
    assert desk.buy(3, 5, 50, stp=stp) == [
        "accepted #3 5@50",
        "fill #1 1@50 left 0 maker",
        "fill #3 1@50 left 4 taker",
        *outcome,
    ]


def test_a_decrement_takes_an_icebergs_hidden_part_first_and_prints_no_trade(desk):
    desk.sell(1, 10, 50, display=3)
    assert desk.buy(2, 6, 50, stp=SelfTrade.DECREMENT)[1:] == [
        "reduced #1 6@50 left 4 self_trade",
        "cancelled #2 6@50 self_trade",
    ]
    assert (desk.depth.asks, desk.depth.last_tick) == ([(50, 3)], None)


def test_a_modified_order_keeps_its_self_trade_prevention(desk):
    desk.sell(1, 2, 50)
    desk.buy(2, 2, 40, stp=SelfTrade.CANCEL_MAKER)
    assert desk.modify(2, price=50) == ["modified #2 2@50", "cancelled #1 2@50 self_trade"]


def test_a_killed_order_cancels_none_of_its_own_accounts(desk):
    desk.sell(1, 5, 50)
    desk.sell(2, 2, 50, account=1)
    terms = {"tif": FOK, "stp": SelfTrade.CANCEL_MAKER}
    assert desk.buy(3, 3, 50, **terms)[1:] == ["cancelled #3 3@50 killed"]
    assert desk.buy(3, 2, 50, **terms)[1:] == [
        "cancelled #1 5@50 self_trade",
        "fill #2 2@50 left 0 maker",
        "fill #3 2@50 left 0 taker",
    ]


@pytest.mark.parametrize(
    "stp", [SelfTrade.CANCEL_TAKER, SelfTrade.CANCEL_BOTH, SelfTrade.DECREMENT]
)
def test_a_fill_or_kill_cannot_count_a_refill_that_would_join_behind_its_own_order(desk, stp):
    desk.sell(1, 10, 50, display=2, account=1)
    desk.sell(2, 1, 50)
    assert desk.buy(3, 3, 50, tif=FOK, stp=stp)[1:] == ["cancelled #3 3@50 killed"]
    assert desk.buy(3, 2, 50, tif=FOK, stp=stp)[1:] == [
        "fill #1 2@50 left 8 maker",
        "fill #3 2@50 left 0 taker",
    ]
