"""Each correction of the rules, beside what a journal of the first version must still give."""

import pytest

from pricetime.engine import AccountLimits, Action, BookConfig, TimeInForce
from pricetime.engine.commands import RulesCommand
from pricetime.engine.controls import RULES_VERSION
from tests.engine.desk import MARKET, Desk

versions = pytest.mark.parametrize("version", [1, 2])


def desk_under(version, *books, **scene):
    desk = Desk(*books, **scene)
    if version < RULES_VERSION:
        desk.market.rules, desk.reference = version, None
        desk.restart()
    return desk


@versions
def test_an_opening_auction_heeds_the_reference_price(version):
    desk = desk_under(version, BookConfig(reference_tick=100))
    desk.send(Action.AUCTION)
    desk.buy(1, 5, 100)
    desk.sell(2, 5, 1)
    assert desk.send(Action.RESUME)[0] == f"fill #1 5@{100 if version > 1 else 1} left 0 auction"


@versions
def test_an_auction_that_ends_before_an_order_expires_trades_it(version):
    desk = desk_under(version, BookConfig(band_bps=500, reference_tick=100, auction_ns=30))
    desk.sell(1, 5, 110)
    desk.buy(2, 5, 110, tif=TimeInForce.GTD, time_ns=500)
    traded, expired = "fill #2 5@110 left 0 auction", "cancelled #2 5@110 expired"
    assert desk.time(1000)[0] == (traded if version > 1 else expired)
    assert desk.rows["time_ns"][0] == (30 if version > 1 else 1000)


@versions
def test_a_stop_is_held_to_its_accounts_limits_as_it_fires(version):
    desk = desk_under(version, limits={1: AccountLimits(max_notional=1000)})
    desk.sell(1, 5, 900)
    desk.buy(2, 5, MARKET, stop=10, account=1)
    refused, traded = "cancelled #2 5@market notional_limit", "fill #1 5@900 left 0 maker"
    assert desk.trade_at(10)[:2] == ["triggered #2 5@market", refused if version > 1 else traded]


@pytest.mark.parametrize("terms", [{"tif": TimeInForce.DAY}, {"reserved": 5}])
def test_codes_that_meant_nothing_are_refused_until_the_version_is_raised(terms):
    desk = desk_under(1)
    assert desk.buy(1, 1, 40, **terms) == ["rejected #1 bad_order"]
    desk.control(RulesCommand(version=2))
    assert desk.buy(1, 1, 40, **terms) == ["accepted #1 1@40"]


def test_nothing_runs_under_rules_that_this_release_does_not_know(desk):
    desk.control(RulesCommand(version=RULES_VERSION + 1))
    assert desk.market.unknown_rules == RULES_VERSION + 1
    assert desk.buy(1, 1, 40) == []
