"""No argument, array or use from two threads may crash the interpreter."""

import copy
import gc
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from enum import IntEnum
from functools import partial

import numpy as np
import pytest

from pricetime.engine import (
    COMMAND,
    REPORT,
    Action,
    Asset,
    BookConfig,
    Event,
    Funding,
    LimitOrderBook,
    OrderResult,
    OrderType,
    Phase,
    RingBuffer,
    SelfTrade,
    Side,
    TimeInForce,
    Venue,
)
from tests.engine.audit import Audit
from tests.engine.flows import SCENES, Flow
from tests.engine.model import pack

SMALL = BookConfig(order_pool_capacity=30)
ODD_VALUES = [None, "1", 1.0, b"", [], object(), -1, 2**63, 2**200, -(2**200), np.zeros(2), Venue]


@pytest.fixture
def book():
    return LimitOrderBook(SMALL)


@pytest.fixture
def commands():
    return pack(Flow(SCENES["one book"], seed=6).take(60))


@pytest.fixture
def pool():
    interval_s = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    with ThreadPoolExecutor(4) as threads:
        yield threads
    sys.setswitchinterval(interval_s)


def fund(venue, **terms):
    return venue.add_instrument(BookConfig(min_price_tick=1), Funding(**terms))


def audit(book):
    return Audit(next(o for o in gc.get_referents(book) if isinstance(o, Venue))._core.market)


@pytest.mark.parametrize("value", [None, "1", 1.0, b"", [], np.float64(1)])
@pytest.mark.parametrize("place", [0, 1, 2, 4, 5])
def test_an_argument_that_is_not_a_whole_number_raises_and_changes_nothing(book, value, place):
    arguments = [1, 50, 5, True, 0, 0]
    arguments[place] = value
    with pytest.raises(TypeError):
        book.add_order(*arguments)
    assert book.open_orders() == []


@pytest.mark.parametrize(
    ("buy", "sell"),
    [(True, False), (np.True_, np.False_), (1, 0), (np.int8(1), np.uint64(0)), tuple(Side)],
    ids=repr,
)
def test_is_buy_takes_a_truth_value_or_a_side(book, buy, sell):
    book.add_order(1, 40, 5, buy)
    book.add_order(2, 60, 5, sell)
    assert [order.side for order in book.open_orders()] == [Side.BUY, Side.SELL]
    assert book.cancel_all(buy)["id"].tolist() == [1]
    assert book.cancel_all(sell)["id"].tolist() == [2]


@pytest.mark.parametrize(
    "value",
    ["sell", "buy", "", b"B", 2, -1, 1.0, [], np.ones(1), IntEnum("Way", "BUY").BUY, Phase.AUCTION],
    ids=repr,
)
def test_nothing_else_is_taken_for_a_side_or_for_a_truth_value(book, value):
    book.add_order(1, 40, 5, True)
    with pytest.raises(TypeError, match="is_buy must be True or False or a Side"):
        book.add_order(2, 50, 5, value)
    with pytest.raises(TypeError, match="is_buy"):
        book.cancel_all(value)
    with pytest.raises(TypeError, match="post_only must be True or False"):
        book.add_order(2, 50, 5, True, post_only=value)
    assert [order.order_id for order in book.open_orders()] == [1]


@pytest.mark.parametrize(
    ("blamed", "call"),
    [
        ("is_buy", lambda book: book.add_order(2, 50, 5, None)),
        ("order_id", lambda book: book.add_order(True, 50, 5, 1)),
        ("price_tick", lambda book: book.add_order(2, Side.SELL, 50, 1)),
        ("volume", lambda book: book.add_order(2, 50, np.True_, 1)),
        ("order_type", lambda book: book.add_order(2, 50, 5, True, TimeInForce.IOC)),
        ("time_in_force", lambda book: book.add_order(2, 50, 5, True, 0, OrderType.MARKET)),
        ("stp", lambda book: book.add_order(2, 50, 5, True, stp=True)),
        ("trigger", lambda book: book.add_order(2, 50, 5, True, trigger=SelfTrade.CANCEL_TAKER)),
        ("display", lambda book: book.add_order(2, 50, 5, True, display_volume=True)),
        ("stop", lambda book: book.add_order(2, 50, 5, True, stop_tick=False)),
        ("expire_ns", lambda book: book.add_order(2, 50, 5, True, 0, 3, expire_ns=True)),
        ("qty", lambda book: book.modify_order(1, 50, True)),
        ("volume", lambda book: book.reduce_order(1, True)),
        ("order_id", lambda book: book.cancel_order(Side.SELL)),
        ("tick", lambda book: book.bid_volume(Side.BUY)),
        ("phase", lambda book: book.set_phase(Action.CANCEL)),
        ("time_ns", lambda book: book.advance_time(True)),
    ],
)
def test_an_argument_in_the_wrong_place_is_named_and_changes_nothing(book, blamed, call):
    book.add_order(1, 40, 5, True)
    before = pickle.dumps(book)
    with pytest.raises(TypeError, match=f"^{blamed} must be"):
        call(book)
    assert pickle.dumps(book) == before


def test_any_value_for_any_argument_gives_an_answer_or_an_ordinary_error(book):
    order, venue = {"order_id": 1, "account": 0}, SCENES["an exchange"].build()
    holding, batch = {"account": 0, "asset": 2}, {"commands": np.zeros(2, COMMAND)}
    terms = ["post_only", "display_volume", "stop_tick", "trigger", "stp", "expire_ns"]
    calls = [
        (book.add_order, order | {"price_tick": 5, "volume": 5, "is_buy": True}, terms),
        (book.modify_order, order | {"new_price_tick": 5}, ["new_volume", "total_volume"]),
        (book.reduce_order, order | {"volume": 1}, []),
        (book.order, order, []),
        (book.cancel_order, order, []),
        (book.cancel_all, {}, ["is_buy", "account"]),
        (book.open_orders, {}, ["account"]),
        (book.depth, {}, ["levels"]),
        (book.depth_array, {}, ["levels"]),
        (book.volume_ahead, order, []),
        (book.copy, {}, ["receipts"]),
        (book.process, batch, ["tops"]),
        (book.bid_volume, {}, ["tick"]),
        (book.set_phase, {}, ["phase"]),
        (book.advance_time, {}, ["time_ns"]),
        (book.limit_account, {"account": 0, "limits": None}, []),
        (LimitOrderBook, {"config": SMALL}, ["receipts"]),
        (Venue, {"capacity": 9}, ["receipts"]),
        (venue.add_instrument, {"config": SMALL}, ["funding"]),
        (venue.add_asset, {}, ["asset"]),
        (venue.process, batch | {"tops": np.zeros((2, 4), np.int64)}, ["fees", "tops_of"]),
        (venue.depth_array, {}, ["instrument"]),
        (venue.open_account, {}, ["account"]),
        (venue.set_credit, holding, ["credit", "max_balance"]),
        (venue.deposit, holding | {"amount": 1}, []),
        (venue.withdraw, holding | {"amount": 1}, []),
        (venue.balance, holding, []),
        (venue.settle, {"instrument": 1, "price_tick": 5}, []),
        (Asset, {}, ["unit", "credit", "max_balance", "opening"]),
        (partial(fund, venue), {"base": 2, "quote": 1}, ["maker_fee_bps", "taker_fee_per_lot"]),
        (RingBuffer, {}, ["capacity"]),
        (RingBuffer(1).push, {}, ["receipt"]),
    ]
    for call, usual, others in calls:
        for name in [*usual, *others]:
            for value in ODD_VALUES:
                book.add_order(1, 5, 5, True)
                with suppress(TypeError, ValueError):
                    call(**usual | {name: value})
    assert not audit(book).crossed_books()


def test_an_argument_may_use_the_book_while_it_is_being_read(book):
    class Meddler:
        def __index__(self):
            book.add_order(2, 50, 3, False)
            return 50

    assert book.add_order(1, Meddler(), 5, True).fills == [(2, 1, 50, 3)]


class Impostor(np.ndarray):
    dtype = COMMAND


@pytest.mark.parametrize(
    "array",
    [
        None,
        [],
        bytes(64),
        np.zeros(64, np.uint8),
        np.zeros(2, REPORT),
        np.zeros((2, 2), COMMAND),
        np.zeros((), COMMAND),
        np.zeros(2, COMMAND.newbyteorder()),
        np.zeros(2, COMMAND)[["id", "qty"]],
        np.zeros(2, np.uint8).view(Impostor),
    ],
    ids=lambda _: "",
)
def test_only_a_row_of_commands_is_a_batch(book, array):
    with pytest.raises(TypeError, match="COMMAND"):
        book.process(array)


@pytest.mark.parametrize(
    "reshape",
    [
        lambda commands: commands.repeat(2)[::2],
        lambda commands: commands[::-1].copy()[::-1],
        lambda commands: np.frombuffer(commands.tobytes(), COMMAND),
        lambda commands: np.frombuffer(b"x" + commands.tobytes(), COMMAND, offset=1),
        lambda commands: commands.view(np.recarray),
    ],
    ids=["strided", "reversed", "read-only", "unaligned", "subclass"],
)
def test_an_arrays_layout_makes_no_difference(book, commands, reshape):
    assert np.array_equal(book.process(reshape(commands)), LimitOrderBook(SMALL).process(commands))


def test_objects_made_without_their_constructors_are_harmless():
    book = LimitOrderBook.__new__(LimitOrderBook)
    assert book.add_order(1, 50, 5, True).rested
    book.__init__(SMALL)
    assert book.best_bid_tick() == 50
    assert (OrderResult().valid, OrderResult.__new__(OrderResult).fills) == (False, [])
    with pytest.raises(TypeError):
        RingBuffer.__new__(RingBuffer)
    with pytest.raises(AttributeError):
        Venue.__new__(Venue).open_orders()
    with pytest.raises(AttributeError):
        book.config = None


@pytest.mark.parametrize("duplicate", [pickle.dumps, lambda o: pickle.dumps(o, 0), copy.deepcopy])
def test_a_ring_refuses_to_be_pickled_or_copied(duplicate):
    with pytest.raises(TypeError):
        duplicate(RingBuffer(1))


@pytest.mark.parametrize("base", [LimitOrderBook, RingBuffer, OrderResult])
def test_compiled_classes_refuse_subclasses(base):
    with pytest.raises(TypeError):
        type("Child", (base,), {})


def test_results_reports_and_rings_outlive_their_book(commands):
    ring = RingBuffer(64)
    book = LimitOrderBook(SMALL, ring)
    book.add_order(1, 50, 5, False)
    result, reports = book.add_order(2, 50, 5, True), book.process(commands)
    del book
    gc.collect()
    assert result.fills == [ring.pop()] == [(1, 2, 50, 5)]
    assert reports["id"].tolist()[0] == commands["id"][0]


def test_threads_that_share_a_book_and_a_ring_lose_no_volume(pool):
    ring, rounds, width = RingBuffer(1 << 16), 40, 100
    book = LimitOrderBook(BookConfig(), ring)

    def sell_in_batches(account):
        commands = np.zeros(width, COMMAND)
        commands["side"], commands["qty"], commands["account"] = Side.SELL, 1, account
        for first in range(0, rounds * width, width):
            commands["id"] = np.arange(first, first + width)
            reports = book.process(commands)
            assert (reports["account"] == account).sum() >= width

    def buy_singly(account):
        for order_id in range(rounds):
            result = book.add_order(order_id, 0, width, True, account=account)
            assert result.matched_volume + result.rested_volume == width
            assert len(result.fills) == result.matched_volume
            assert book.best_ask_tick() in (None, 0)

    work = [pool.submit(job, n) for n, job in enumerate([sell_in_batches, buy_singly] * 2)]
    traded = 0
    while not all(job.done() for job in work) or len(ring):
        traded += sum(receipt.executed_volume for receipt in iter(ring.pop, None))
    for job in work:
        job.result()
    assert (traded, ring.dropped) == (2 * rounds * width, 0)
    assert audit(book).live == []


def test_a_batch_that_another_thread_rewrites_leaves_the_book_sound(book, pool):
    flow = Flow(SCENES["one book"], seed=7)
    commands, other = pack(flow.take(5000)), pack(flow.take(5000))
    work = pool.submit(lambda: [book.process(commands) for _ in range(30)])
    while not work.done():
        commands[:] = np.roll(other, 1)
        commands["action"], commands["side"] = Action.MODIFY, 200
        commands[:] = other
    assert Event.FILL in np.concatenate(work.result())["event"]
    assert not audit(book).crossed_books()


def test_an_id_that_another_thread_rewrites_is_found_as_it_was_accepted(pool):
    book, commands = LimitOrderBook(), np.zeros(50_000, COMMAND)
    commands["id"], commands["price"], commands["qty"] = np.arange(50_000), 100, 1

    def add_and_cancel():
        accepted = book.process(commands)
        cancels = np.zeros(len(accepted), COMMAND)
        cancels["action"], cancels["id"] = Action.CANCEL, accepted["id"]
        return set(book.process(cancels)["event"].tolist())

    work = pool.submit(lambda: [add_and_cancel() for _ in range(40)])
    while not work.done():
        commands["id"] += 50_000
    assert work.result() == [{Event.CANCELLED}] * 40


def test_a_copy_or_a_look_never_sees_half_a_batch(pool):
    book, commands = LimitOrderBook(), np.zeros(2000, COMMAND)
    commands["id"], commands["qty"] = np.arange(2000), 1

    def fill_and_reset():
        for _ in range(60):
            book.process(commands)
            book.reset()

    work, seen = pool.submit(fill_and_reset), {0}
    while not work.done():
        for view in (book, book.copy(), pickle.loads(pickle.dumps(book))):
            seen |= {view.depth_array(1)[0, 1], sum(volume for _, volume in view.depth().bids)}
    work.result()
    assert seen <= {0, 2000}


def test_a_batch_keeps_the_shape_in_which_it_was_checked(book, pool):
    commands = np.zeros(2000, COMMAND)

    def count_reports():
        with suppress(TypeError):
            return len(book.process(commands))
        return 2000

    work = [pool.submit(count_reports) for _ in range(300)]
    while not work[-1].done():
        commands.dtype = np.uint8
        commands.dtype = COMMAND
    assert {job.result() for job in work} == {2000}
