"""Assets, holds, fees, transfers and settlement, in small cases."""

from decimal import Decimal

import pytest

from pricetime.engine import Action, BookConfig, Phase, TimeInForce
from pricetime.engine.codes import AS_FOR_ALL, EVERYONE, FEE_ACCOUNT, Cause
from pricetime.engine.commands import (
    CloseAccountCommand,
    CreditCommand,
    DepositCommand,
    FeesCommand,
    GetBalancesCommand,
    OpeningCommand,
    ScheduleCommand,
    WithdrawCommand,
)
from pricetime.engine.funding import Asset, Funding, balances_from, funding_commands
from pricetime.engine.notices import TransferNotice
from tests.engine.desk import MARKET, Desk
from tests.engine.flows import ABOVE_ZERO

CASH, STOCK = 1, 2


def funded(cash=1000, stock=10, **fees):
    assets = [Asset(opening=cash), Asset(opening=stock, credit=5, max_balance=30)]
    return Desk(ABOVE_ZERO, assets=assets, fundings={1: Funding(base=STOCK, quote=CASH, **fees)})


def balance(desk, holder, asset):
    rows = desk.venue._core.process(GetBalancesCommand(holder=holder).pack(), True)
    return next((each for each in balances_from(rows) if each.asset == asset), None)


def test_each_side_pays_its_own_fee_rounded_up_and_the_venue_keeps_the_difference():
    desk = funded(maker_fee_bps=-150, taker_fee_bps=350)
    desk.sell(1, 3, 50, account=1)
    assert desk.buy(2, 3, 60, account=2)[1:] == [
        "fill #1 3@50 left 0 maker fee -2",
        "fill #2 3@50 left 0 taker fee 6",
    ]
    assert balance(desk, 1, CASH) == (1, CASH, 1152, 0, 0, 1000, -2, 150)
    assert balance(desk, 2, CASH) == (2, CASH, 844, 0, 0, 1000, 6, 150)
    assert balance(desk, FEE_ACCOUNT, CASH).balance == 4


def test_a_modify_is_tested_with_the_old_order_gone_and_leaves_it_if_it_fails():
    desk = funded(taker_fee_per_lot=1)
    desk.buy(1, 10, 99)
    assert desk.buy(2, 1, 1) == ["rejected #2 no_funds"]
    assert desk.modify(1, price=100) == ["rejected #1 no_funds"]
    assert desk.modify(1, price=49, qty=20) == ["modified #1 20@49"]
    assert desk.modify(1, price=1, qty=21) == ["rejected #1 balance_limit"]
    assert balance(desk, 0, CASH).held == 1000


def test_a_market_buy_takes_what_its_budget_pays_for():
    desk = funded(cash=250)
    desk.sell(1, 2, 50, account=1)
    desk.sell(2, 5, 70, account=1)
    assert desk.buy(3, 5, MARKET, tif=TimeInForce.FOK)[1:] == ["cancelled #3 5@market killed"]
    assert desk.buy(3, 5, MARKET)[-2:] == [
        "fill #3 2@70 left 1 taker fee 0",
        "cancelled #3 1@market no_funds",
    ]


def test_a_stop_holds_nothing_and_is_tested_as_it_fires():
    desk = funded()
    assert desk.sell(1, 16, 5, stop=10, account=1) == ["accepted #1 16@5"]
    assert desk.trade_at(10) == ["triggered #1 16@5", "cancelled #1 16@5 no_funds"]


def test_a_transfer_is_safe_to_repeat_even_after_a_restart():
    desk = funded()
    deposit = DepositCommand(id=5, holder=7, asset=CASH, amount=10**27)
    assert desk.control(deposit) == []
    (notice,) = TransferNotice.among(desk.rows)
    assert (notice.account, notice.id, notice.amount, notice.balance) == (7, 5, 10**27, 10**27)
    desk.restart()
    assert desk.control(deposit) == ["rejected #5 duplicate_id"]
    assert desk.control(WithdrawCommand(id=5, holder=7, asset=CASH, amount=10**27)) == [
        "rejected #5 stale_id"
    ]
    desk.control(OpeningCommand(account=1, asset=CASH, amount=1000))
    assert (balance(desk, 7, CASH).balance, balance(desk, 1, CASH).balance) == (10**27, 1000)


def test_the_proceeds_of_a_short_sale_cannot_be_withdrawn():
    desk = funded()
    desk.buy(1, 11, 10, account=1)
    desk.sell(2, 11, 10, account=2)
    withdrawal = WithdrawCommand(id=1, holder=2, asset=CASH, amount=1)
    assert desk.control(withdrawal) == ["rejected #1 no_funds"]
    assert desk.control(DepositCommand(holder=2, asset=STOCK, amount=1), withdrawal) == []


def test_a_settlement_keeps_each_profit_and_the_schedule_starts_the_next_round():
    desk = funded()
    desk.buy(1, 13, 10, account=1)
    desk.sell(2, 12, 10, account=2)
    assert desk.send(Action.SETTLE, price=25) == ["cancelled #1 1@10 operator"]
    winner, loser = balance(desk, 1, CASH), balance(desk, 2, CASH)
    assert (winner.balance - winner.deposited, loser.balance - loser.deposited) == (180, -180)
    assert (balance(desk, 1, STOCK), desk.depth.last_tick, desk.depth.phase) == (
        None,
        None,
        Phase.HALTED,
    )
    desk.restart()
    desk.control(ScheduleCommand(instrument=1, phase=Phase.AUCTION))
    assert desk.depth.phase == Phase.AUCTION


def test_a_lowered_credit_cancels_nothing_and_a_cleared_one_is_the_assets_again():
    desk = funded()
    desk.sell(1, 14, 10)
    assert desk.control(CreditCommand(asset=STOCK, credit=0, max_balance=AS_FOR_ALL)) == []
    assert desk.sell(2, 1, 10) == ["rejected #2 no_funds"]
    desk.control(CreditCommand(asset=STOCK, credit=AS_FOR_ALL, max_balance=AS_FOR_ALL))
    assert desk.sell(2, 1, 10) == ["accepted #2 1@10"]


def test_no_order_outlives_the_fees_that_its_hold_was_made_for():
    desk = funded(taker_fee_per_lot=1)
    desk.buy(1, 1, 10)
    assert desk.control(FeesCommand(instrument=1, taker_per_lot=1)) == []
    assert desk.control(FeesCommand(instrument=1, taker_per_lot=2)) == [
        "cancelled #1 1@10 operator"
    ]
    assert balance(desk, 0, CASH).held == 0


def test_a_closed_accounts_money_leaves_in_transfers():
    desk = funded()
    desk.control(CloseAccountCommand(account=1))
    notices = {(n.asset, n.amount, n.cause) for n in TransferNotice.among(desk.rows)}
    assert notices == {(CASH, -1000, Cause.CLOSING), (STOCK, -10, Cause.CLOSING)}
    assert balance(desk, 1, CASH) is None


def test_only_balances_that_are_used_take_memory():
    desk = Desk(ABOVE_ZERO, assets=[Asset()] * 1000, fundings={1: Funding(base=1000, quote=1)})
    assert desk.buy(1, 1, 1, account=9999) == ["rejected #1 no_funds"]
    desk.control(
        DepositCommand(holder=9999, asset=500, amount=1), GetBalancesCommand(holder=EVERYONE)
    )
    assert len(balances_from(desk.rows)) == 1
    assert desk.market.funds.holdings.count == 2  # with that of the fees


ASSETS = {1: Asset("0.01"), 2: Asset(1), 3: Asset(1, max_balance=5)}


@pytest.mark.parametrize(
    ("book", "terms", "message"),
    [
        ({}, {"base": 9}, "base must be one of"),
        ({}, {"base": 1}, "must differ"),
        ({}, {"quote": 3}, "without a max_balance"),
        ({"min_price_tick": 0}, {}, r"one tick \(1\)"),
        ({"lot": Decimal("0.5")}, {}, "lot .* a unit of 0.5 would do"),
        ({"tick": Decimal("0.025")}, {}, "tick times lot .* a unit of 0.005 would do"),
        ({}, {"taker_fee_per_lot": "0.001"}, "such as 0.01"),
        ({}, {"taker_fee_bps": -1, "maker_fee_bps": 2}, "taker_fee_bps must be 0 or more"),
        ({}, {"maker_fee_bps": -3, "taker_fee_bps": 2}, "maker_fee_bps must be at least -2"),
        ({}, {"maker_fee_per_lot": "-0.01"}, "maker_fee_per_lot must be at least 0"),
        ({}, {"maker_fee_bps": 10_001}, "at most 10000"),
        ({}, {"maker_fee_bps": "0.000001"}, "such as 0.00001"),
        ({}, {"taker_fee_bps": 1, "taker_fee_per_lot": 1}, "at most 0.99"),
        ({}, {"taker_fee_bps": 0.1}, "must be a Decimal"),
    ],
)
def test_a_funding_that_could_lose_or_make_money_is_refused_with_a_remedy(book, terms, message):
    config, funding = (
        BookConfig(**{"min_price_tick": 1} | book),
        Funding(**{"base": 2, "quote": 1} | terms),
    )
    with pytest.raises(ValueError, match=message):
        funding_commands(1, config, funding, ASSETS)


def test_amounts_are_exact_beyond_a_decimals_usual_precision():
    coin, text = Asset("0.000000000000000003"), "3000000000.000000000000000003"
    assert (coin.units(text), f"{coin.amount(10**27 + 1):f}") == (10**27 + 1, text)
    for wrong in ({"unit": 0}, {"credit": -1}, {"opening": "0.5"}, {"max_balance": "1e999999"}):
        with pytest.raises(ValueError, match=f"^{next(iter(wrong))} m"):
            Asset(**wrong)


def test_an_account_that_a_settlement_sinks_loses_the_orders_that_hold_the_quote():
    fundings = {1: Funding(base=STOCK, quote=CASH), 2: Funding(base=3, quote=CASH)}
    desk = Desk(
        ABOVE_ZERO,
        ABOVE_ZERO,
        assets=[Asset(opening=100), *[Asset(credit=5)] * 2],
        fundings=fundings,
    )
    desk.buy(1, 5, 10, account=1)
    desk.sell(2, 5, 10, account=2)
    for account in (1, 2):
        desk.buy(3, 1, 20, account=account, instrument=2)
        desk.sell(4, 1, 30, account=account, instrument=2)
        desk.buy(5, 1, 90, account=account, instrument=2, stop=90)
    assert desk.send(Action.SETTLE, price=27) == ["cancelled #3 1@20 operator"]
    assert balance(desk, 2, CASH)[2:4] == (15, 0)
