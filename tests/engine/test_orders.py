"""Adding and changing orders."""

import pytest

from pricetime.engine import Action, BookConfig, Flag, SelfTrade, Side, TimeInForce, Trigger
from pricetime.engine.codes import MAX_PRICE, MAX_QTY
from tests.engine.desk import MARKET, Desk
from tests.engine.model import Command, pack

IOC, FOK, GTD = TimeInForce.IOC, TimeInForce.FOK, TimeInForce.GTD


def test_the_best_price_trades_first_then_the_oldest_and_at_the_resting_price(desk):
    desk.sell(1, 4, 52)
    desk.sell(2, 3, 51)
    desk.sell(3, 2, 51)
    desk.sell(4, 9, 54)
    assert desk.buy(5, 11, 53) == [
        "accepted #5 11@53",
        "fill #2 3@51 left 0 maker",
        "fill #5 3@51 left 8 taker",
        "fill #3 2@51 left 0 maker",
        "fill #5 2@51 left 6 taker",
        "fill #1 4@52 left 0 maker",
        "fill #5 4@52 left 2 taker",
    ]
    assert desk.depth[:2] == ([(53, 2)], [(54, 9)])


@pytest.mark.parametrize(("price", "tif", "shown"), [(MARKET, 0, "market"), (40, IOC, 40)])
def test_an_order_that_may_not_rest_loses_its_remainder(desk, price, tif, shown):
    desk.buy(1, 3, 41)
    assert desk.sell(2, 7, price, tif=tif) == [
        f"accepted #2 7@{shown}",
        "fill #1 3@41 left 0 maker",
        "fill #2 3@41 left 4 taker",
        f"cancelled #2 4@{shown} unfilled",
    ]


def test_a_fill_or_kill_trades_all_or_nothing(desk):
    desk.sell(1, 3, 50)
    desk.sell(2, 3, 51)
    assert desk.buy(3, 4, 50, tif=FOK) == ["accepted #3 4@50", "cancelled #3 4@50 killed"]
    assert desk.buy(3, 4, 51, tif=FOK) == [
        "accepted #3 4@51",
        "fill #1 3@50 left 0 maker",
        "fill #3 3@50 left 1 taker",
        "fill #2 1@51 left 2 maker",
        "fill #3 1@51 left 0 taker",
    ]


def test_a_post_only_order_never_takes_on_entry_or_by_a_modify(desk):
    desk.sell(1, 3, 50)
    assert desk.buy(2, 1, 50, post_only=1) == ["rejected #2 would_cross"]
    assert desk.buy(2, 1, 49, post_only=1) == ["accepted #2 1@49"]
    assert desk.modify(2, price=50) == ["rejected #2 would_cross"]
    assert desk.depth[:2] == ([(49, 1)], [(50, 3)])


def test_an_id_belongs_to_one_account_over_all_instruments_until_its_order_ends():
    desk, top = Desk(BookConfig(), BookConfig()), 2**64 - 1
    desk.buy(top, 1, 10)
    assert desk.buy(top, 1, 10, instrument=2) == [f"rejected #{top} duplicate_id"]
    assert desk.cancel(top, account=1) == [f"rejected #{top} unknown_order"]
    assert desk.cancel(top, instrument=2) == [f"rejected #{top} unknown_order"]
    assert desk.buy(top, 2, 10, account=1) == [f"accepted #{top} 2@10"]
    assert desk.cancel(top) == [f"cancelled #{top} 1@10 requested"]
    assert desk.buy(top, 3, 10, instrument=2) == [f"accepted #{top} 3@10"]


@pytest.mark.parametrize(
    ("order_id", "qty", "price", "fields", "reason"),
    [
        (1, 0, -1, {"instrument": 2}, "unknown_symbol"),
        (1, 0, -1, {}, "duplicate_id"),
        (2, 0, -1, {}, "bad_quantity"),
        (2, MAX_QTY + 1, 9, {}, "bad_quantity"),
        (2, 1, 9, {"flags": Flag.DISPLAY}, "bad_quantity"),
        (2, 1, -1, {"tif": 9}, "bad_price"),
        (2, 1, MAX_PRICE + 1, {}, "bad_price"),
        (2, 1, 9, {"stop": -1}, "bad_price"),
        (2, 1, 9, {"side": 2}, "bad_order"),
        (2, 1, 9, {"reserved": 1}, "bad_order"),
        (2, 1, 9, {"tif": GTD}, "bad_order"),
        (2, 1, 9, {"time_ns": 5}, "bad_order"),
        (2, 1, 9, {"trigger": Trigger.QUOTE}, "bad_order"),
        (2, 1, 50, {"post_only": 1, "tif": IOC}, "bad_order"),
        (2, 1, MARKET, {"post_only": 1}, "bad_order"),
        (2, 5, 9, {"display": 1, "stop": 9}, "bad_order"),
        (2, 5, 9, {"display": 1, "tif": FOK}, "bad_order"),
        (2, 2001, 9, {"display": 2}, "bad_order"),
        (2, 1, 9, {"tif": GTD, "time_ns": -1}, "bad_expiry"),
    ],
)
def test_a_rejection_gives_the_first_reason_and_changes_nothing(
    desk, order_id, qty, price, fields, reason
):
    desk.sell(1, 3, 50)
    before = desk.depth
    assert desk.buy(order_id, qty, price, **fields) == [f"rejected #{order_id} {reason}"]
    assert desk.depth == before


def test_trades_stand_when_the_remainder_finds_no_room():
    desk = Desk(BookConfig(order_pool_capacity=1))
    desk.buy(1, 1, 40)
    desk.sell(2, 2, 50)
    assert desk.buy(3, 5, 50) == [
        "accepted #3 5@50",
        "fill #2 2@50 left 0 maker",
        "fill #3 2@50 left 3 taker",
        "cancelled #3 3@50 capacity",
    ]


def test_a_full_venue_still_trades():
    desk = Desk(capacity=1)
    desk.sell(1, 2, 50)
    assert desk.buy(2, 1, 40) == ["accepted #2 1@40", "cancelled #2 1@40 capacity"]
    assert desk.buy(2, 1, 50)[1:] == ["fill #1 1@50 left 1 maker", "fill #2 1@50 left 0 taker"]


def test_a_remainder_that_would_overflow_its_level_cannot_rest(desk):
    for number in range(9):
        desk.buy(number, MAX_QTY, 5)
    room = 2**63 - 1 - 9 * MAX_QTY
    assert desk.buy(9, room + 1, 5)[1:] == [f"cancelled #9 {room + 1}@5 capacity"]
    assert desk.buy(9, room, 5) == [f"accepted #9 {room}@5"]


def test_a_reduction_keeps_the_place_and_a_modify_loses_it(desk):
    for number in (1, 2, 3):
        desk.buy(number, 5, 40)
    assert desk.modify(1, qty=4) == ["modified #1 4@40"]
    assert desk.reduce(2, 4) == ["reduced #2 4@40 left 1 requested"]
    assert desk.sell(4, 7, 40)[1::2] == [
        "fill #2 1@40 left 0 maker",
        "fill #3 5@40 left 0 maker",
        "fill #1 1@40 left 3 maker",
    ]
    assert desk.reduce(1, 0) == ["rejected #1 bad_quantity"]
    assert desk.reduce(1, 99) == ["cancelled #1 3@40 requested"]


def test_a_modify_trades_like_a_new_order(desk):
    desk.sell(1, 2, 50)
    desk.buy(2, 5, 40)
    assert desk.modify(2, price=51) == [
        "modified #2 5@51",
        "fill #1 2@50 left 0 maker",
        "fill #2 2@50 left 3 taker",
    ]


def test_a_modify_into_a_full_level_loses_the_order():
    desk = Desk(BookConfig(level_queue_capacity=1))
    desk.buy(1, 1, 40)
    desk.buy(2, 1, 41)
    assert desk.modify(2, qty=3) == ["modified #2 3@41"]
    assert desk.modify(2, price=40) == ["modified #2 3@40", "cancelled #2 3@40 capacity"]


def test_a_total_quantity_counts_what_has_filled_and_cancels_even_in_a_halt(desk):
    desk.buy(1, 10, 40)
    desk.sell(2, 4, 40)
    assert desk.modify(1, total=7) == ["modified #1 3@40"]
    desk.send(Action.HALT)
    assert desk.modify(1, total=5) == ["rejected #1 not_in_phase"]
    assert desk.modify(1, total=4) == ["cancelled #1 3@40 requested"]


@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"qty": 2, "flags": Flag.BOTH_QTYS},
        {"qty": 2, "tif": IOC},
        {"qty": 2, "post_only": 1},
        {"qty": 2, "display": 1},
        {"qty": 2, "display": -1},
        {"qty": 2, "stp": SelfTrade.DECREMENT},
        {"qty": 2, "order_type": 1},
        {"stop": 45},
    ],
)
def test_a_modify_must_set_something_and_cannot_change_the_kind(desk, fields):
    desk.buy(1, 5, 40)
    assert desk.modify(1, **fields) == ["rejected #1 bad_order"]


def test_a_modify_may_repeat_the_orders_own_terms(desk):
    terms = {"tif": GTD, "time_ns": 9, "display": 2, "post_only": 1, "stp": SelfTrade.DECREMENT}
    desk.buy(1, 5, 40, **terms)
    assert desk.modify(1, price=41, **terms) == ["modified #1 5@41"]


def test_cancel_all_goes_newest_first_within_its_account_side_and_instrument():
    desk = Desk(BookConfig(), BookConfig())
    desk.buy(1, 1, 40)
    desk.sell(2, 1, 50)
    desk.buy(3, 1, MARKET, stop=60)
    desk.buy(4, 1, 40, instrument=2)
    desk.buy(5, 1, 40, account=1)
    assert desk.send(Action.CANCEL_ALL, instrument=1, flags=Flag.ONE_SIDE, side=Side.BUY) == [
        "cancelled #3 1@market mass",
        "cancelled #1 1@40 mass",
    ]
    assert desk.send(Action.CANCEL_ALL) == ["cancelled #4 1@40 mass", "cancelled #2 1@50 mass"]
    assert desk.send(Action.CANCEL_ALL) == []
    assert desk.depth.bids == [(40, 1)]


def test_reports_carry_the_clock_and_the_number_of_their_owners_request(desk):
    commands = [
        Command(1, 50, 1, side=Side.SELL, account=1),
        Command(action=Action.TIME, time_ns=7),
        Command(9, action=Action.CANCEL, account=2),
        Command(2, 50, 1, account=2),
    ]
    reports = desk.venue.process(pack(commands))
    assert reports[["account", "request", "time_ns", "trade"]].tolist() == [
        (1, 1, 0, 0),
        (2, 1, 7, 0),
        (2, 2, 7, 0),
        (1, 0, 7, 1),
        (2, 2, 7, 1),
    ]
