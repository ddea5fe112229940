"""Instrument limits, the circuit breaker, account limits and the kill switch."""

from decimal import Decimal

import pytest

from pricetime.engine import AccountLimits, Action, BookConfig, Phase, SelfTrade, TimeInForce
from pricetime.engine.codes import MAX_PRICE, MAX_QTY
from tests.engine.desk import MARKET, Desk


@pytest.fixture
def banded():
    """Trades from 98 to 102, with asks inside and outside that band."""
    desk = Desk(BookConfig(band_bps=200, reference_tick=100, auction_ns=50))
    desk.sell(1, 1, 102)
    desk.sell(2, 5, 103)
    return desk


def limited(*books, **limits):
    return Desk(*books, limits={0: AccountLimits(**limits)})


def test_an_instrument_narrows_prices_quantities_and_ids():
    limits = {"min_price_tick": -5, "max_price_tick": 5, "min_volume": 2, "max_volume": 4}
    desk = Desk(BookConfig(max_order_id=9, **limits))
    assert desk.buy(1, 1, 0) == desk.buy(1, 5, 0) == ["rejected #1 bad_quantity"]
    assert desk.buy(1, 2, -6) == desk.buy(1, 2, 6) == ["rejected #1 bad_price"]
    assert desk.buy(10, 2, 0) == ["rejected #10 bad_id"]
    assert desk.buy(9, 4, -5) == ["accepted #9 4@-5"]


def test_a_price_beyond_the_band_starts_a_timed_auction_in_which_the_remainder_rests(banded):
    banded.time(7)
    assert banded.buy(3, 3, 103) == [
        "accepted #3 3@103",
        "fill #1 1@102 left 0 maker",
        "fill #3 1@102 left 2 taker",
    ]
    assert banded.time(56) == []
    assert banded.depth.phase == Phase.AUCTION
    assert banded.time(57) == ["fill #3 2@103 left 0 auction", "fill #2 2@103 left 3 auction"]
    assert banded.depth.phase == Phase.CONTINUOUS


def test_a_market_order_that_trips_the_breaker_loses_its_remainder(banded):
    assert banded.buy(3, 3, MARKET)[3:] == ["cancelled #3 2@market unfilled"]
    assert banded.depth.phase == Phase.AUCTION


def test_a_fill_or_kill_is_killed_without_tripping_the_breaker(banded):
    assert banded.buy(3, 3, 103, tif=TimeInForce.FOK)[1:] == ["cancelled #3 3@103 killed"]
    assert banded.depth.phase == Phase.CONTINUOUS


def test_the_band_follows_the_last_trade_from_one_command_to_the_next(banded):
    banded.buy(3, 1, 102)
    assert banded.buy(4, 5, 103)[1:] == ["fill #2 5@103 left 0 maker", "fill #4 5@103 left 0 taker"]


def test_a_cascade_cannot_drag_the_band_along_and_its_due_stops_wait_again(banded):
    banded.buy(3, 1, MARKET, stop=102)
    banded.buy(4, 1, MARKET, stop=102)
    assert banded.buy(5, 1, 102)[3:] == ["triggered #3 1@market", "cancelled #3 1@market unfilled"]
    assert banded.time(50) == [
        "triggered #4 1@market",
        "fill #2 1@103 left 4 maker",
        "fill #4 1@103 left 0 taker",
    ]


def test_an_order_that_expires_as_the_auction_ends_takes_no_part(banded):
    banded.buy(3, 3, 103, tif=TimeInForce.GTD, time_ns=50)
    assert banded.time(50) == ["cancelled #3 2@103 expired"]


@pytest.mark.parametrize("action", [Action.HALT, Action.AUCTION])
def test_an_operators_pause_takes_the_timer_off_the_auction(banded, action):
    banded.buy(3, 3, 103)
    banded.send(action)
    assert banded.time(1000) == []
    assert banded.depth.phase != Phase.CONTINUOUS


def test_without_a_reference_the_first_trade_sets_a_band_of_at_least_one_tick():
    desk = Desk(BookConfig(band_bps=1))
    for price in (500, 501):
        desk.trade_at(price)
    desk.trade_at(503)
    assert (desk.depth.phase, desk.depth.last_tick) == (Phase.AUCTION, 501)


def test_a_size_limit_counts_in_units_and_applies_to_modifies():
    desk = limited(BookConfig(lot=Decimal("0.3")), max_order_qty=1)
    assert desk.buy(1, 4, 10) == ["rejected #1 size_limit"]
    assert desk.buy(1, 3, 10) == ["accepted #1 3@10"]
    assert desk.modify(1, qty=4) == ["rejected #1 size_limit"]
    assert desk.buy(1, 4, 10, account=1) == ["accepted #1 4@10"]


def test_a_notional_limit_is_exact_at_the_largest_numbers():
    desk = limited(BookConfig(tick=Decimal("1e-8")), max_notional=Decimal("999999999999999999e10"))
    assert desk.buy(1, MAX_QTY, MAX_PRICE) == ["rejected #1 notional_limit"]
    assert desk.buy(1, MAX_QTY, MAX_PRICE - 1) == [f"accepted #1 {MAX_QTY}@{MAX_PRICE - 1}"]


def test_an_order_is_valued_at_the_dearest_price_that_it_would_trade_at():
    desk = limited(max_notional=100)
    desk.sell(1, 2, 50, account=1)
    desk.sell(2, 9, 60, account=1)
    desk.buy(3, 9, 40, account=1)
    assert desk.buy(4, 3, MARKET) == ["rejected #4 notional_limit"]
    assert desk.sell(4, 3, 1) == ["rejected #4 notional_limit"]
    assert desk.buy(4, 2, MARKET, stop=51) == ["rejected #4 notional_limit"]
    assert desk.buy(4, 2, MARKET)[2:] == ["fill #4 2@50 left 0 taker"]


def test_own_orders_that_would_be_cancelled_do_not_hide_a_dear_price():
    desk = limited(max_notional=100)
    desk.sell(1, 2, 50)
    desk.sell(2, 2, 5000, account=1)
    assert desk.buy(3, 2, MARKET, stp=SelfTrade.CANCEL_MAKER) == ["rejected #3 notional_limit"]


def test_an_open_order_limit_counts_stops_and_spares_modifies():
    desk = limited(max_open_orders=2)
    desk.buy(1, 1, 10)
    desk.buy(2, 1, 10, stop=50)
    assert desk.buy(3, 1, 10) == ["rejected #3 order_limit"]
    assert desk.modify(1, price=11) == ["modified #1 1@11"]
    desk.cancel(2)
    assert desk.buy(3, 1, 10) == ["accepted #3 1@10"]


def test_the_kill_switch_cancels_an_accounts_orders_and_refuses_more_until_enabled(desk):
    desk.buy(1, 1, 10, account=7)
    assert desk.send(Action.CANCEL_ACCOUNT, 7) == ["cancelled #1 1@10 operator"]
    desk.buy(1, 1, 10, account=7, stop=50)
    assert desk.send(Action.DISABLE, 7) == ["cancelled #1 1@10 operator"]
    assert desk.buy(1, 1, 10, account=7) == ["rejected #1 account_disabled"]
    assert desk.send(Action.ENABLE, 7) == []
    assert desk.buy(1, 1, 10, account=7) == ["accepted #1 1@10"]
    assert desk.send(Action.DISABLE, 65_536) == ["rejected #65536 unknown_account"]
