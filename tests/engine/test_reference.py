"""The engine beside the naive venue, on random flow."""

from collections import Counter
from functools import cache
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pricetime.engine import (
    Action,
    BookConfig,
    Detail,
    Event,
    Flag,
    OrderType,
    Phase,
    SelfTrade,
    Side,
    TimeInForce,
    Trigger,
)
from pricetime.engine.codes import EVERYONE, MAX_QTY
from pricetime.engine.commands import GetBalancesCommand
from pricetime.engine.funding import balances_from
from tests.engine.audit import Audit, Held, Ledger
from tests.engine.flows import SCENES, Flow, Scene
from tests.engine.model import Command, pack, unpack
from tests.engine.reference import ReferenceVenue
from tests.engine.reference_matching import indication


def compare(scene, commands):
    """Returns the hard cases that the commands reached."""
    venue, reference, ledger = scene.build(), scene.build(ReferenceVenue), Ledger()
    for place, command in enumerate(commands):
        reports = unpack(venue._core.process(pack([command])))
        assert reports == reference.process(command), (place, command)
        ledger.follow(reports)
        audit = Audit(venue._core.market)
        assert audit.open_quantities() == ledger.open
        assert not audit.crossed_books()
        if scene.assets:
            compare_money(venue, reference.bank)
        for instrument, book in reference.books.items():
            for side in Side:
                queue = [
                    Held(o.account, o.id, o.price, o.leaves, o.hidden) for o in book.queue(side)
                ]
                assert audit.queues[instrument, side] == queue
    compare_queries(venue, reference)
    return reference.reached


def compare_money(venue, bank):
    """The reference's holds are what its open orders need, worked out afresh."""
    balances = balances_from(venue._core.process(GetBalancesCommand(holder=EVERYONE).pack(), True))
    kept = {(b.holder, b.asset): (b.balance, b.held) for b in balances if b.balance or b.held}
    holders = {o.account for book in bank.books.values() for o in book.resting}
    keys = {*bank.balances, *product(holders, bank.assets)}
    due = {key: (bank.balances[key], bank.held(*key)) for key in keys}
    assert kept == {key: amounts for key, amounts in due.items() if any(amounts)}
    for asset in bank.assets:
        assert sum(b.balance for b in balances if b.asset == asset) == bank.issued[asset]
    for b in balances:
        overspent = b.credit is not None and b.balance - b.held + b.credit < 0
        assert not overspent or (b.holder, b.asset) in bank.sunk


def compare_queries(venue, reference):
    if reference.bank.assets:
        compare_money(venue, reference.bank)
    for instrument, book in reference.books.items():
        shown = [Counter(), Counter()]
        for order in book.queue(Side.BUY) + book.queue(Side.SELL):
            shown[order.side][order.price] += order.shown
        price, volume = indication(book) if book.phase == Phase.AUCTION else (None, 0)
        depth = venue.depth(1000, instrument)
        assert [depth.bids, depth.asks] == [list(side.items()) for side in shown]
        assert (depth.phase, depth.last_tick) == (book.phase, book.last)
        assert (depth.indicative_tick, depth.indicative_volume) == (price, min(volume, 2**63 - 1))
    for account in {account for account, _ in reference.live}:
        assert venue.open_orders(account) == [
            (
                *(o.id, o.instrument, o.side, o.price, o.leaves, min(o.filled, MAX_QTY), o.tif),
                *(o.post_only, o.stp, o.display, o.stop, o.trigger, o.expire_ns or None),
            )
            for o in reference.live.values()
            if o.account == account
        ]


@pytest.mark.parametrize("name", SCENES)
def test_every_command_gives_the_reference_reports_and_leaves_the_pools_in_agreement(name):
    compare(SCENES[name], Flow(SCENES[name], seed=1).take(400))


@cache
def compare_long_flow(name):
    """Returns the events, details and hard cases that it reached."""
    scene = SCENES[name]
    venue, reference, flow = scene.build(), scene.build(ReferenceVenue), Flow(scene, seed=2)
    for _ in range(40):
        commands = flow.take(50)
        expected = [report for command in commands for report in reference.process(command)]
        assert unpack(venue._core.process(pack(commands))) == expected
        assert not Audit(venue._core.market).crossed_books()
        compare_queries(venue, reference)
        reference.reached.update(code.name for r in expected for code in (r.event, r.detail))
    return reference.reached


@pytest.mark.parametrize("name", SCENES)
def test_long_flows_in_batches_give_the_reference_reports(name):
    assert compare_long_flow(name)["FILL"]


def test_the_generator_reaches_the_hard_cases():
    reached = sum(map(compare_long_flow, SCENES), Counter())
    served_only = {Detail.DISCONNECTED, Detail.NOT_PERMITTED}
    cases = [
        *(event.name for event in Event),
        *(detail.name for detail in Detail if detail not in served_only),
        *("cancel_taker", "cancel_maker", "cancel_both", "decrement"),
        *("a cascade", "a refill", "an uncross", "a refill in a filled fok"),
        *("cancel_maker in a filled fok", "cancel_maker in a killed fok"),
        *("cancel_taker in a killed fok", "cancel_both in a killed fok"),
        *("decrement in a killed fok", "a breaker trip in a killed fok"),
        *("a breaker trip", "due stops sent back", "a timed auction's end"),
        *("a carried slice", "a stop fired into notional_limit", "a stop fired into no_funds"),
        *("a spent budget", "a spent budget in a killed fok", "a stop fired into balance_limit"),
        "a settlement",
        *("a full venue", "a full side", "a full level", "a level's overflow"),
    ]
    assert [case for case in cases if not reached[case]] == []


@pytest.mark.parametrize(
    ("pool", "field"),
    [
        ("orders", "leaves"),
        ("orders", "older"),
        ("terms", "heap_place"),
        ("levels", "count"),
        ("nodes", "bits"),
        ("accounts", "orders"),
    ],
)
def test_the_audit_notices_one_wrong_bit(desk, pool, field):
    desk.buy(1, 2, 40, account=1, tif=TimeInForce.GTD, time_ns=9)
    market = desk.venue._core.market
    market.memory.arrays[pool][field][1] ^= 1
    with pytest.raises(AssertionError):
        Audit(market)


@pytest.mark.parametrize("seed", range(2))
def test_an_auction_is_priced_right_when_its_sums_pass_64_bits(seed):
    random = np.random.default_rng(seed)
    sides, prices = random.integers(0, 2, 90), random.integers(0, 6, 90)
    orders = [
        Command(number, 10 + price + 4 * (1 - side), MAX_QTY - number % 3, side=side)
        for number, (side, price) in enumerate(zip(sides.tolist(), prices.tolist(), strict=True))
    ]
    commands = [Command(action=Action.AUCTION), *orders, Command(action=Action.RESUME)]
    assert compare(Scene([BookConfig()]), commands)["an uncross beyond 64 bits"]


def command_with(**fields):
    return st.fixed_dictionaries(fields).map(lambda values: Command(**values))


prices, quantities = st.integers(-2, 3), st.integers(1, 6)
names = {"id": st.integers(0, 7), "account": st.integers(0, 1)}
order = names | {"price": prices, "qty": quantities, "side": st.sampled_from(Side)}
order |= {"stp": st.sampled_from(SelfTrade), "instrument": st.sampled_from([1, 1, 1, 2])}
urgent = {"tif": st.sampled_from(list(TimeInForce)[:3]), "order_type": st.sampled_from(OrderType)}
expiring = {"tif": st.just(TimeInForce.GTD), "time_ns": st.integers(1, 9)}
waiting = {"stop": prices, "flags": st.just(Flag.STOP), "trigger": st.sampled_from(Trigger)}
commands = st.one_of(
    command_with(**order),
    command_with(**order, display=st.integers(1, 3), post_only=st.booleans()),
    command_with(**order, **urgent),
    command_with(**order, **expiring),
    command_with(**order, **urgent, **waiting),
    command_with(
        **names,
        action=st.just(Action.MODIFY),
        price=prices,
        qty=quantities,
        flags=st.sampled_from([0, Flag.KEEP_PRICE, Flag.KEEP_QTY, Flag.TOTAL_QTY, Flag.STOP]),
    ),
    command_with(
        **names, action=st.sampled_from(Action), qty=quantities, time_ns=st.integers(0, 9)
    ),
)
books = st.builds(
    BookConfig,
    order_pool_capacity=st.sampled_from([100, 1, 3]),
    level_queue_capacity=st.sampled_from([None, 1, 2]),
    min_price_tick=st.just(-2),
    band_bps=st.sampled_from([None, 1, 10_000]),
    reference_tick=st.none() | prices,
    auction_ns=st.integers(1, 3),
)
scenes = st.builds(
    Scene, st.lists(books, min_size=2, max_size=2), capacity=st.sampled_from([50, 4])
)


@settings(max_examples=50, derandomize=True, deadline=None, database=None)
@given(scenes, st.lists(commands, min_size=12, max_size=40))
def test_any_short_flow_gives_the_reference_reports(scene, flow):
    compare(scene, flow)
