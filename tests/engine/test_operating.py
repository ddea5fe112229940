"""What a server does to books and accounts on its operator's behalf."""

import pytest

from pricetime.engine import AccountLimits, Action, BookConfig, Phase, TimeInForce, Trigger
from pricetime.engine.commands import (
    ClearAccountCommand,
    CloseAccountCommand,
    DelistCommand,
    HaltVenueCommand,
    HoldStopsCommand,
    ScheduleCommand,
    SetClockCommand,
    SetCommand,
    TrimCommand,
    WatchCommand,
)
from pricetime.engine.controls import Setting
from pricetime.engine.notices import AccountClosedNotice, StatusNotice
from tests.engine.desk import MARKET, Desk

DAY = TimeInForce.DAY


def scheduled(phase, **plan):
    return ScheduleCommand(instrument=1, phase=phase, **plan)


def test_a_narrowed_range_ends_the_orders_and_stops_outside_it(desk):
    desk.buy(1, 1, 10)
    desk.buy(2, 1, 50)
    desk.sell(3, 1, 151)
    desk.buy(4, 1, MARKET, stop=150)
    desk.buy(5, 1, 151, stop=100)
    desk.sell(6, 1, MARKET, stop=49)
    limits = {Setting.MIN_PRICE: 50, Setting.MAX_PRICE: 150}
    desk.control(*(SetCommand(instrument=1, setting=s, value=v) for s, v in limits.items()))
    assert desk.control(TrimCommand(instrument=1)) == [
        "cancelled #1 1@10 operator",
        "cancelled #3 1@151 operator",
        "cancelled #6 1@market operator",
        "cancelled #5 1@151 operator",
    ]


def test_the_close_uncrosses_its_auction_and_then_ends_day_orders(desk):
    desk.control(scheduled(Phase.AUCTION))
    desk.buy(1, 5, 50, tif=DAY)
    desk.sell(2, 3, 50)
    desk.sell(3, 3, 60)
    desk.buy(4, 1, 70, stop=50, tif=DAY)
    desk.restart()
    assert desk.control(scheduled(Phase.CLOSED)) == [
        "fill #1 3@50 left 2 auction",
        "fill #2 3@50 left 0 auction",
        "cancelled #1 2@50 expired",
        "cancelled #4 1@70 expired",
    ]
    assert desk.buy(5, 1, 40) == ["rejected #5 not_in_phase"]
    assert desk.cancel(3) == ["cancelled #3 3@60 requested"]


def test_a_schedule_goes_on_beneath_an_operators_halt(desk):
    desk.buy(1, 1, 40, tif=DAY)
    desk.send(Action.HALT)
    assert desk.control(scheduled(Phase.CLOSED)) == ["cancelled #1 1@40 expired"]
    desk.control(scheduled(Phase.AUCTION))
    desk.restart()
    assert desk.depth.phase == Phase.HALTED
    desk.send(Action.RESUME)
    assert desk.depth.phase == Phase.AUCTION


def test_watchers_hear_of_the_next_change_once(desk):
    plan = scheduled(Phase.HALTED, keep_phase=1, next_phase=Phase.CLOSED, next_ns=99)
    desk.control(WatchCommand(instrument=1, on=1), plan, plan)
    (status,) = StatusNotice.among(desk.rows)
    assert (status.phase, status.next_phase, status.next_ns) == (Phase.CONTINUOUS, Phase.CLOSED, 99)


def test_a_halt_of_the_venue_returns_each_book_to_its_own_phase():
    desk = Desk(*[BookConfig()] * 3)
    desk.send(Action.AUCTION, instrument=2)
    desk.send(Action.AUCTION, instrument=3)
    desk.buy(1, 1, 50, instrument=3)
    desk.sell(2, 1, 50, instrument=3)
    desk.control(HaltVenueCommand(halted=1))
    desk.venue.add_instrument(BookConfig())
    assert desk.send(Action.RESUME, instrument=3) == []
    desk.restart()
    assert {desk.venue.depth(1, n).phase for n in (1, 2, 3, 4)} == {Phase.HALTED}
    assert len(desk.control(HaltVenueCommand(halted=0))) == 2
    assert [desk.venue.depth(1, n).phase for n in (1, 2, 3, 4)] == [0, Phase.AUCTION, 0, 0]


def test_a_delisted_book_is_unknown_until_it_comes_back():
    desk = Desk(BookConfig(), BookConfig())
    desk.buy(1, 1, 40)
    desk.buy(2, 1, 40, instrument=2)
    assert desk.control(DelistCommand(instrument=1)) == ["cancelled #1 1@40 operator"]
    desk.control(scheduled(Phase.CONTINUOUS))
    desk.restart()
    assert desk.buy(1, 1, 40) == ["rejected #1 unknown_symbol"]
    assert desk.buy(2, 1, 40) == ["rejected #2 unknown_symbol"]
    assert desk.send(Action.RESUME) == ["rejected #0 unknown_symbol"]
    assert desk.send(Action.CANCEL_ALL) == ["cancelled #2 1@40 mass"]
    desk.control(DelistCommand(instrument=1, undo=1))
    assert desk.buy(1, 1, 40) == ["accepted #1 1@40"]


@pytest.mark.parametrize("restart", [False, True])
def test_held_stops_cannot_trade_with_an_account_that_is_about_to_go(desk, restart):
    desk.sell(1, 1, 50, account=1)
    desk.sell(2, 1, 60, account=2)
    desk.sell(3, 1, 70)
    desk.buy(4, 1, 65, stop=60, trigger=Trigger.QUOTE)
    desk.control(HoldStopsCommand(held=1), ClearAccountCommand(account=1))
    if restart:
        desk.restart()
    assert desk.control(ClearAccountCommand(account=2), HoldStopsCommand(held=0)) == [
        "cancelled #2 1@60 operator",
        "triggered #4 1@65",
    ]


def test_a_closed_account_starts_afresh_but_for_its_count_of_requests():
    desk = Desk(limits={1: AccountLimits(max_order_qty=1)})
    desk.buy(1, 1, 40, account=1)
    assert desk.control(CloseAccountCommand(account=1)) == ["cancelled #1 1@40 operator"]
    assert [notice.account for notice in AccountClosedNotice.among(desk.rows)] == [1]
    assert desk.buy(1, 9, 40, account=1) == ["accepted #1 9@40"]
    assert desk.rows["request"][0] == 2


def test_a_clock_that_is_set_back_lets_expiries_and_timed_auctions_work_again():
    desk = Desk(BookConfig(band_bps=500, reference_tick=100, auction_ns=30))
    desk.time(10**18)
    desk.sell(1, 5, 110)
    desk.buy(2, 5, 110)
    desk.time(10**18 + 10)
    desk.control(SetClockCommand(time_ns=1000))
    assert desk.buy(3, 1, 40, tif=TimeInForce.GTD, time_ns=2000) == ["accepted #3 1@40"]
    assert desk.time(1019) == []
    assert len(desk.time(1020)) == 2
    assert desk.time(2000) == ["cancelled #3 1@40 expired"]
