"""Money through the library's `Venue`. The rules themselves are in `test_money.py`."""

import pickle
from decimal import Decimal

import numpy as np
import pytest

from pricetime.engine import (
    FEE_ACCOUNT,
    REPORT,
    Action,
    Asset,
    BookConfig,
    Detail,
    Event,
    Funding,
    Phase,
    Refused,
    Venue,
)
from tests.engine.flows import SCENES, Flow
from tests.engine.model import Command, pack, unpack
from tests.engine.reference import ReferenceVenue

USD, COIN = 1, 2
CONFIG = BookConfig(min_price_tick=1, lot=Decimal("0.1"))


@pytest.fixture
def venue():
    venue = Venue()
    assert venue.add_asset(Asset("0.01", opening=1000)) == USD
    assert venue.add_asset(Asset("1e-18", credit=1)) == COIN
    venue.add_instrument(CONFIG, Funding(base=COIN, quote=USD, maker_fee_bps=-5, taker_fee_bps=25))
    return venue


def trade(venue):
    """Account 1 offers a coin at 1,000, and account 2 takes 0.4 of it."""
    venue.open_account(2)
    commands = [Command(1, 1000, 10, side=1, account=1), Command(1, 1000, 4, account=2)]
    return venue.process(pack(commands), fees=True)


@pytest.mark.parametrize("name", [name for name, scene in SCENES.items() if scene.assets])
def test_process_gives_only_reports_and_each_fills_fee_is_the_references(name):
    scene, commands = SCENES[name], Flow(SCENES[name], 8).take(600)
    reference = scene.build(ReferenceVenue)
    expected = [report for command in commands for report in reference.process(command)]
    plain, wide = (scene.build().process(pack(commands), fees=fees) for fees in (False, True))
    assert (plain.dtype, len(plain)) == (REPORT, len(expected))
    assert unpack(plain) == [report._replace(fee=None) for report in expected]
    assert wide[list(REPORT.names)].tolist() == plain.tolist()
    quotes = {number: scene.assets[each.quote - 1] for number, each in scene.fundings.items()}
    assert wide["fee"].tolist() == [
        None if report.fee is None else quotes[report.instrument].amount(report.fee)
        for report in expected
    ]
    assert any(wide["fee"])


def test_a_venue_without_assets_has_no_fees_and_no_balances():
    venue = SCENES["one book"].build()
    assert trade(venue)["fee"].tolist() == [None] * 4
    assert (venue.balances(), len(venue.process(pack([]), fees=True))) == ([], 0)
    with pytest.raises(ValueError, match="add_asset"):
        venue.deposit(1, 1, 5)


def test_a_balance_says_what_is_held_and_what_is_available(venue):
    assert trade(venue)["fee"].tolist() == [None, None, Decimal("-0.2"), 1]
    assert venue.balances(1) == [
        (1, USD, Decimal("400.2"), 0, 0, Decimal("400.2"), 0, Decimal("-0.2"), 400),
        (1, COIN, Decimal("-0.4"), Decimal("0.6"), 1, 0, 0, 0, 0),
    ]
    assert venue.balance(2, USD) == (2, USD, 599, 0, 0, 599, 1000, 1, 400)
    assert sum(each.balance for each in venue.balances() if each.asset == USD) == 1000
    assert venue.balance(3, COIN) == (3, COIN, 0, 0, 1, 1, 0, 0, 0)
    assert venue.balance(FEE_ACCOUNT, COIN).available == 0


def test_an_amount_keeps_every_digit(venue):
    amount = "9999999999.999999999999999999"
    venue.deposit(np.uint16(1), np.int64(COIN), amount)
    venue.withdraw(1, COIN, "1e-18")
    assert str(venue.balance(1, COIN).available) == "10000000000.999999999999999998"


def test_an_opening_comes_once_and_also_for_an_asset_added_later(venue):
    venue.open_account(1)
    venue.add_asset(Asset(opening=7))
    venue.open_account(1)
    assert [(each.asset, each.balance) for each in venue.balances()] == [(USD, 1000), (3, 7)]


def test_transfers_take_the_ids_after_those_of_a_batch(venue):
    venue.process(pack([Command(70, 500, stop=1, display=USD, action=Action.DEPOSIT)]))
    venue.deposit(1, USD, 5)
    venue.deposit(1, USD, 5)
    assert venue.balance(1, USD).balance == 15


@pytest.mark.parametrize(
    ("call", "reason"),
    [
        (lambda venue: venue.withdraw(2, USD, "599.01"), "no_funds"),
        (lambda venue: venue.withdraw(1, USD, 1), "no_funds"),  # the proceeds of a short sale
        (lambda venue: venue.deposit(1, USD, 0), "bad_amount"),
        (lambda venue: venue.deposit(1, USD, -(10**60)), "bad_amount"),
        (lambda venue: venue.deposit(1, USD, 10**60), "too_large"),
        (lambda venue: venue.settle(venue.add_instrument(CONFIG), 5), "bad_instrument"),
    ],
)
def test_what_the_rules_refuse_raises_with_its_reason(venue, call, reason):
    trade(venue)
    before = venue.balances()
    with pytest.raises(Refused, match=f"was refused: {reason}$") as caught:
        call(venue)
    assert pickle.loads(pickle.dumps(caught.value)).reason == reason
    assert venue.balances() == before


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda venue: venue.deposit(1, USD, 0.1), "amount must be a Decimal"),
        (lambda venue: venue.deposit(1, USD, "0.001"), "multiple of the unit 0.01"),
        (lambda venue: venue.deposit(1, 3, 1), "asset must be from 1 to 2"),
        (lambda venue: venue.set_credit(1, USD, -1), "credit must be from 0"),
        (lambda venue: venue.set_credit(1, USD, max_balance=5), "is a quote"),
        (lambda venue: venue.add_instrument(BookConfig(), Funding(base=2, quote=1)), "min_price"),
    ],
)
def test_a_mistake_names_its_cause_and_changes_nothing(venue, call, cause):
    before = pickle.dumps(venue)
    with pytest.raises(ValueError, match=cause):
        call(venue)
    assert pickle.dumps(venue) == before


def test_an_accounts_own_limits_hold_until_they_are_replaced(venue):
    def buy():
        report = venue.process(pack([Command(1, 1000, 6, account=1)]))[0]
        return Detail(report["detail"])

    assert buy() == Detail.NO_FUNDS
    venue.set_credit(1, USD, "unlimited")
    venue.set_credit(1, COIN, max_balance="0.5")
    assert (buy(), venue.balance(1, USD).available) == (Detail.BALANCE_LIMIT, None)
    with pytest.raises(ValueError, match="quote must be an asset in which no account"):
        venue.add_instrument(BookConfig(min_price_tick=1), Funding(base=USD, quote=COIN))
    venue.set_credit(1, COIN)
    assert buy() == Detail.NONE
    assert venue.add_instrument(BookConfig(min_price_tick=1), Funding(base=USD, quote=COIN)) == 2


def test_a_settlement_ends_the_round_and_the_fees_can_be_withdrawn(venue):
    trade(venue)
    assert venue.settle(1, 900)[["event", "account"]].tolist() == [(Event.CANCELLED, 1)]
    assert venue.depth().phase == Phase.HALTED
    venue.withdraw(FEE_ACCOUNT, USD, "0.80")
    held = [(each.account, each.asset, each.balance) for each in venue.balances() if each.balance]
    assert held == [(1, USD, Decimal("40.2")), (2, USD, 959)]
