"""A command that changes nothing costs little, however large the book. Work is counted in steps."""

import numpy as np
import pytest

from pricetime.engine import (
    COMMAND,
    AccountLimits,
    Action,
    BookConfig,
    Detail,
    Event,
    Flag,
    OrderType,
    SelfTrade,
    Side,
    TimeInForce,
)
from pricetime.engine.commands import GetDepthCommand, LoginCommand, LogoutCommand
from pricetime.engine.funding import Asset, Funding
from tests.engine.audit import Audit
from tests.engine.flows import ABOVE_ZERO, Scene

SIZE, ROUNDS = 50_000, 200
FOK = {"tif": TimeInForce.FOK}
MARKET = {"order_type": OrderType.MARKET}


def orders(count, first_id=10**6, **fields):
    commands = np.zeros(count, COMMAND)
    commands["id"], commands["qty"], commands["price"] = first_id + np.arange(count), 1, 10**9
    for name, values in fields.items():
        commands[name] = values
    return commands


def big_book(prices, owners, **scene):
    core = Scene([ABOVE_ZERO, BookConfig()], capacity=10**6, **scene).build()._core
    places = np.arange(SIZE)
    core.process(
        orders(SIZE, 0, side=Side.SELL, qty=10, price=100 + places % prices, account=owners)
    )
    return core


def steps_each(core, rounds):
    """After two rounds, which may have the whole book to count."""
    core.process(rounds[:2].ravel(), True)
    before = core.market.steps_taken
    rows = core.process(rounds[2:].ravel(), True)
    return (core.market.steps_taken - before) / len(rounds), rows


def among_nibbles(requests):
    """A small trade at the touch before each, so that no earlier answer still holds."""
    nibbles = orders(len(requests), tif=TimeInForce.IOC, account=65_535)
    return np.stack([nibbles, requests], axis=1)


SHRINKING = 5 * SIZE + 1000 - np.arange(ROUNDS)  # just more than half of the book
TWO_ACCOUNTS = 1 + np.arange(ROUNDS) % 2


@pytest.mark.parametrize("prices", [1, 100, SIZE])
@pytest.mark.parametrize(
    ("owners", "terms"),
    [
        (0, {"qty": 10 * SIZE - np.arange(ROUNDS)}),
        (1 + np.arange(SIZE) % 2, {"qty": SHRINKING, "stp": SelfTrade.CANCEL_MAKER}),
        (
            np.arange(SIZE) == SIZE // 2,
            {"qty": 10 * SIZE - 2000, "stp": SelfTrade.DECREMENT, "account": 1},
        ),
    ],
    ids=["too large", "half is its own", "its own is in the way"],
)
def test_a_killed_fill_or_kill_walks_little_of_a_changing_book(prices, owners, terms):
    kills = orders(ROUNDS, **FOK | {"account": TWO_ACCOUNTS} | terms)
    steps, rows = steps_each(big_book(prices, owners), among_nibbles(kills))
    assert (rows["detail"] == Detail.KILLED).sum() == ROUNDS - 2
    assert steps < 1000


@pytest.mark.parametrize("stp", [SelfTrade.NONE, SelfTrade.CANCEL_MAKER])
def test_a_market_order_is_valued_without_a_walk(stp):
    limits = {1: AccountLimits(max_notional=10 * SIZE * SIZE)}
    core = big_book(SIZE, np.arange(SIZE) % 2, limits=limits)
    buys = orders(ROUNDS, **MARKET, qty=10 * SIZE, stp=stp, account=1)
    steps, rows = steps_each(core, among_nibbles(buys))
    assert (rows["detail"] == Detail.NOTIONAL_LIMIT).sum() == ROUNDS - 2
    assert steps < 1000


def test_a_fill_or_kill_is_held_to_its_budget_without_a_walk():
    money = {"assets": [Asset(credit="unlimited")] * 2, "fundings": {1: Funding(base=1, quote=2)}}
    core = big_book(SIZE, 0, **money, credits={(1, 2): {"credit": 10**9}})
    buys = orders(ROUNDS, **MARKET, **FOK, qty=9 * SIZE, account=1)
    steps, rows = steps_each(core, among_nibbles(buys))
    assert (rows["detail"] == Detail.KILLED).sum() == ROUNDS - 2
    assert steps < 1000


def test_a_cascade_of_fill_or_kill_stops_counts_the_book_once():
    core = big_book(SIZE, 0)
    stops = among_nibbles(orders(ROUNDS, 0, **FOK, qty=10 * SIZE, account=1)).ravel()
    stops["stop"] = 100
    core.process(stops)
    before = core.market.steps_taken
    rows = core.process(orders(1, account=2))
    assert (rows["detail"] == Detail.KILLED).sum() == ROUNDS
    assert core.market.steps_taken - before < SIZE + 1000 * ROUNDS


def test_an_indication_searches_a_crossed_auction():
    core = big_book(SIZE, 0)
    core.process(orders(1, action=Action.AUCTION))
    bids = orders(ROUNDS, qty=5 * SIZE // ROUNDS)
    queries = GetDepthCommand(levels=1).pack().repeat(ROUNDS)
    steps, rows = steps_each(core, np.stack([bids, queries], axis=1))
    assert rows["qty"][-1] == 5 * SIZE
    assert steps < SIZE / 10


@pytest.mark.parametrize("narrowed", [{"instrument": 2}, {"flags": Flag.ONE_SIDE}])
def test_a_narrowed_cancel_all_passes_over_an_order_once(narrowed):
    adds = orders(ROUNDS, price=1, instrument=2)
    cancels = orders(ROUNDS, action=Action.CANCEL_ALL, **narrowed)
    steps, rows = steps_each(big_book(100, 0), np.stack([adds, cancels], axis=1))
    assert rows["event"].tolist() == [Event.ACCEPTED, Event.CANCELLED] * (ROUNDS - 2)
    assert steps < 2


def test_a_named_connection_that_comes_and_goes_does_not_search_the_others_orders():
    login = LoginCommand(connection=1, cancel_on_disconnect=1).pack()
    visit = np.concatenate(
        [login, orders(1, price=1, reserved=1), LogoutCommand(connection=1).pack()]
    )
    steps, rows = steps_each(big_book(100, 0), np.stack([visit] * ROUNDS))
    assert (rows["detail"] == Detail.DISCONNECTED).sum() == ROUNDS - 2
    assert steps < 2


def test_many_orders_that_are_due_together_expire_by_time_then_account_then_id():
    random, core = np.random.default_rng(1), Scene([BookConfig()], capacity=10**4).build()._core
    adds = orders(3000, tif=TimeInForce.GTD, time_ns=random.choice([5, 300, 70_000, 10**9], 3000))
    adds["id"], adds["account"] = (
        random.integers(0, 2**64, 3000, np.uint64),
        random.choice([0, 9, 700], 3000),
    )
    core.process(adds)
    names = ["time_ns", "account", "id"]
    expired = core.process(orders(1, action=Action.TIME, time_ns=70_000))
    assert expired[names].tolist() == sorted(adds[adds["time_ns"] < 10**9][names].tolist())
    assert len(Audit(core.market).live) == 3000 - len(expired)


def test_small_queries_add_up_to_a_charge_apart_from_the_accounts_orders():
    core = big_book(100, 0)
    core.process(GetDepthCommand(account=3, levels=1).pack().repeat(10), True)
    account = core.market.memory.array("accounts")[3]
    assert (account["query_steps"], account["steps"]) == (10 * 2 * 64, 0)
