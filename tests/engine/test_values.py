"""Books and venues as values: copies, pickles and reset."""

import copy
import multiprocessing
import os
import pickle
import random
from concurrent.futures import ProcessPoolExecutor
from decimal import Decimal
from operator import methodcaller
from pathlib import Path

import msgspec
import numpy as np
import pytest

from pricetime.engine import (
    AccountLimits,
    Action,
    BookConfig,
    Detail,
    LimitOrderBook,
    Phase,
    RingBuffer,
    Venue,
    pickling,
)
from pricetime.engine.kernel import digest
from tests.engine.audit import Audit
from tests.engine.flows import EDGES, SCENES, Flow
from tests.engine.model import Command, pack

STORED = Path(__file__).with_name("pickles")
rounds = pytest.mark.parametrize("seed", range(int(os.environ.get("FUZZ_ROUNDS", "1"))))


def pickled(thing):
    return pickle.loads(pickle.dumps(thing))


every_way = pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, pickled])


def busy(thing, scene, count=300, seed=4):
    flow = Flow(scene, seed)
    thing.process(pack(flow.take(count)))
    return thing, flow


class Exchange(Venue):
    def __init__(self, name):
        super().__init__(50)
        self.name, self.notes = name, [self]


@pytest.mark.parametrize("name", SCENES)
def test_a_venue_that_is_copied_or_pickled_again_and_again_goes_on_as_the_original(name):
    steady, flow = busy(SCENES[name].build(), SCENES[name])
    restless = steady
    for duplicate in [copy.copy, pickled, copy.deepcopy] * 3:
        restless, commands = duplicate(restless), pack(flow.take(60))
        reports = restless.process(commands, fees=True)
        assert reports.tolist() == steady.process(commands, fees=True).tolist()
        assert restless.balances() == steady.balances()
        assert digest(restless._core.market) == digest(steady._core.market)


@every_way
def test_a_books_twin_shares_nothing_with_it_and_outlives_it(duplicate):
    config = BookConfig(np.int64(40), band_bps=200, tick=Decimal("0.25"), iceberg_entry="carry")
    scene = SCENES["one book"]
    (book, flow), (control, _) = (busy(LimitOrderBook(config), scene) for _ in range(2))
    twin = duplicate(book)
    busy(book, scene, seed=5)
    del book
    commands = pack(flow.take(500))
    assert twin.config == config
    assert np.array_equal(twin.process(commands), control.process(commands))


@pytest.mark.parametrize("protocol", range(pickle.HIGHEST_PROTOCOL + 1))
def test_every_protocol_of_pickle_will_do(protocol):
    scene = SCENES["one book"]
    for thing in (LimitOrderBook(), scene.build()):
        busy(thing, scene)
        assert pickle.loads(pickle.dumps(thing, protocol)).depth() == thing.depth()


def test_a_book_goes_on_in_a_new_interpreter():
    book, flow = busy(LimitOrderBook(), SCENES["one book"])
    run = methodcaller("process", pack(flow.take(300)))
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert np.array_equal(pool.submit(run, book).result(), run(book))


@every_way
def test_a_subclass_of_venue_keeps_its_type_and_attributes(duplicate):
    original = Exchange("north")
    twin = duplicate(original)
    assert (type(twin), twin.name) == (Exchange, "north")
    assert twin.notes[0] is (original if duplicate is copy.copy else twin)


def test_a_reset_book_is_a_new_one_and_new_books_share_nothing():
    scene = SCENES["breakers"]
    book, flow = busy(LimitOrderBook(scene.books[0]), scene)
    book.limit_account(0, AccountLimits(max_order_qty=1))
    book.reset()
    new = LimitOrderBook(scene.books[0])
    assert pickle.dumps(book) == pickle.dumps(new)
    assert new.depth() == ([], [], 0, Phase.CONTINUOUS, None, None, 0)
    commands = pack(flow.take(300))
    assert np.array_equal(book.process(commands), new.process(commands))


def test_a_reset_venue_is_a_new_one():
    scene = SCENES["an exchange"]
    venue, flow = busy(scene.build(), scene)
    venue.reset()
    assert pickle.dumps(venue) == pickle.dumps(Venue(scene.capacity))
    commands = pack(flow.take(300))
    assert np.array_equal(scene.set_up(venue).process(commands), scene.build().process(commands))


@pytest.mark.parametrize("kind", [LimitOrderBook, Venue])
def test_a_ring_hears_only_of_the_trades_of_the_book_that_it_was_given_to(kind):
    def trade(thing, price):
        if kind is Venue:
            thing.add_instrument(BookConfig())
        thing.process(pack([Command(1, price, 1), Command(2, price, 1, side=1)]))

    ring, other = RingBuffer(8), RingBuffer(8)
    original = kind(receipts=ring)
    trade(original, 10)
    for twin in (copy.copy(original), copy.deepcopy(original), pickled(original)):
        trade(twin, 20)
    trade(original.copy(other), 30)
    original.reset()
    trade(original, 40)
    assert [receipt.price_tick for receipt in iter(ring.pop, None)] == [10, 40]
    assert [receipt.price_tick for receipt in iter(other.pop, None)] == [30]


def test_a_book_pickled_in_version_1_still_loads():
    book = pickle.loads((STORED / "book-1.pickle").read_bytes())
    assert book.config == BookConfig(500, tick=Decimal("0.01"), iceberg_entry="carry")
    assert book.depth() == ([(99, 5)], [(101, 8), (103, 9)], 5, Phase.CONTINUOUS, 101, None, 0)
    assert book.add_order(9, 99, 11, True, account=7).reason == "size_limit"
    # What is left of an iceberg's slice, a plain order, the next slice, and then a stop.
    fills = book.add_order(9, 103, 24, True).fills
    assert fills[:3] == [(1, 9, 101, 2), (2, 9, 101, 6), (1, 9, 101, 4)]
    assert fills[-1] == (3, 5, 103, 2)
    assert book.advance_time(2_000)[["id", "detail"]].tolist() == [(4, Detail.EXPIRED)]


def test_a_venue_pickled_in_version_1_still_loads():
    venue = pickle.loads((STORED / "venue-1.pickle").read_bytes())
    assert [(b.account, b.asset, str(b.balance), str(b.held)) for b in venue.balances()] == [
        (1, 1, "1400.00", "0.00"),
        (1, 2, "-0.400000000000000000", "0.600000000000000000"),
        (2, 1, "599.00", "0.00"),
        (2, 2, "0.400000000000000000", "0E-18"),
        (65_536, 1, "1.00", "0.00"),
    ]
    assert venue.depth(instrument=2).phase == Phase.HALTED
    fill = venue.process(pack([Command(2, 1000, 1, account=2)]), fees=True)[-1]
    assert (fill["trade"], fill["fee"]) == (2, Decimal("0.25"))


def load_with(thing, change):
    load, (*arguments, data), *_ = thing.__reduce__()
    return load(*arguments, change(data))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda data: data[:9] + b"\2" + data[10:], "has version 2, and this release reads"),
        (lambda data: data[:-1], "checksum"),
        (lambda data: data[:5], "start is damaged"),
        (lambda data: None, "start is damaged"),
        (lambda data: Venue().__reduce__()[1][1], "holds something else"),
    ],
)
def test_a_pickle_that_cannot_be_used_says_why(change, cause):
    with pytest.raises(pickle.UnpicklingError, match=cause):
        load_with(LimitOrderBook(), change)


@rounds
def test_fuzz_no_change_to_a_byte_of_a_pickles_state_goes_unnoticed(seed):
    chance, scene = random.Random(seed), SCENES["an exchange"]
    for thing, _ in (busy(LimitOrderBook(), scene, 40, seed), busy(scene.build(), scene, 40, seed)):
        whole, state = pickle.dumps(thing), thing.__reduce__()[1][-1]
        start = whole.index(state)
        for place in range(start, start + len(state)):
            damaged = bytearray(whole)
            damaged[place] ^= chance.randrange(1, 256)
            with pytest.raises(pickle.UnpicklingError):
                pickle.loads(damaged)


def spoil(value, chance):
    """Changes one thing somewhere within it."""
    if value and isinstance(value, dict | list) and chance.random() < 0.95:
        key = chance.choice(list(value) if isinstance(value, dict) else range(len(value)))
        value[key] = spoil(value[key], chance)
        if chance.random() < 0.05:
            del value[key]
        return value
    if value and isinstance(value, bytes):
        place = chance.randrange(len(value))
        return value[:place] + chance.randbytes(1) + value[place + 1 :]
    return chance.choice([*EDGES, 2**64 - 1, None, "1e999999", "NaN", "x", 0.5, [], {}])


@rounds
def test_fuzz_a_wrong_pickle_with_a_right_checksum_is_refused_or_works(seed):
    chance, refusals = random.Random(seed), []

    def change(data):
        content = spoil(msgspec.msgpack.decode(pickling.unseal(data)), chance)
        return pickling.seal(msgspec.msgpack.encode(content))

    for scene in SCENES.values():
        for new in (LimitOrderBook(scene.books[0]), scene.build()):
            thing, flow = busy(new, scene, 100, seed)
            commands = pack([*flow.take(60), Command(action=Action.TIME, time_ns=2**63 - 1)])
            for _ in range(10):
                try:
                    loaded = load_with(thing, change)
                except pickle.UnpicklingError:
                    refusals.append(True)
                    continue
                refusals.append(False)
                loaded.process(commands)
                if isinstance(loaded, Venue):
                    loaded.balances()
                    Audit(loaded._core.market)
                loaded.copy().reset()
    assert set(refusals) == {True, False}


def test_a_result_can_be_pickled_with_its_fills():
    book = LimitOrderBook()
    book.add_order(1, 100, 3, False)
    for result in book.add_order(2, 100, 5, True), book.add_order(2, 100, 5, True):
        loaded = pickle.loads(pickle.dumps(result))
        assert (repr(loaded), loaded.fills) == (repr(result), result.fills)
    assert loaded.reason == "duplicate_id"
