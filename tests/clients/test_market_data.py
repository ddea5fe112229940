"""The feed and the local book, against a real venue."""

import sys
from decimal import Decimal
from itertools import islice

import numpy as np

from pricetime.clients import (
    COMMAND,
    AsyncFeed,
    BookReady,
    Client,
    Feed,
    LocalBook,
    Quote,
)
from pricetime.clients.core.subscriber import MAX_UNREAD_EVENTS
from pricetime.engine.codes import Action, Channel, Flag
from pricetime.protocol import messages as wire
from tests.clients.cables import Cable
from tests.clients.core.wires import FeedWire


def random_commands(random, instrument, count=200):
    """Crossing orders, icebergs and stops, and changes to them, near one price."""
    commands = np.zeros(count, COMMAND)
    actions = [Action.ADD] * 5 + [Action.CANCEL, Action.CANCEL, Action.MODIFY, Action.REDUCE]
    commands["action"] = random.choice(actions, count)
    commands["instrument"] = instrument
    commands["id"] = random.integers(1500, size=count)
    commands["side"] = random.integers(2, size=count)
    commands["price"] = 985 + 10 * commands["side"].astype(int) + random.integers(20, size=count)
    commands["qty"] = random.integers(1, 30, count)
    kind = np.where(commands["action"] == Action.ADD, random.integers(6, size=count), -1)
    commands["display"][kind == 0] = 3
    commands["flags"][kind == 1] = Flag.STOP
    commands["stop"][kind == 1] = commands["price"][kind == 1]
    return commands


def catch_up(feed, books, seq):
    for event in feed.events(30):
        for book in books:
            book.apply(event)
        if all(book.ready and book.seq == seq for book in books):
            return
    raise AssertionError(f"the feed never reached update {seq}")


def test_a_book_joined_and_rejoined_in_heavy_flow_equals_the_engines(shared_venue, maker, symbol):
    books = [LocalBook(symbol, channel) for channel in ("depth", "orders")]
    random, number = np.random.default_rng(1), maker.instruments[symbol].number

    def send_flow():
        for _ in range(10):
            maker.pipeline.process(random_commands(random, number))

    send_flow()
    with Cable(shared_venue.feed_port) as cable, Feed(cable.address) as feed:
        for book in books:
            send_flow()
            feed.subscribe_book(symbol, book.channel)
        for connections in 1, 2, 3:
            # The flow goes on until both snapshots are in, so that they fall in the middle of it.
            snapshots = 0
            while snapshots < 2:
                send_flow()
                for event in feed.events(timeout_s=0):
                    snapshots += isinstance(event, BookReady)
                    books[0].apply(event), books[1].apply(event)
            send_flow()
            depth = maker.depth(symbol, 1000)
            catch_up(feed, books, depth.book_seq)
            assert depth.bids and depth.asks and cable.connections == connections
            assert [(book.bids(), book.asks()) for book in books] == [(depth.bids, depth.asks)] * 2
            send_flow()
            cable.cut()


def test_hidden_quantity_stops_and_owners_never_show(shared_venue, maker, taker, symbol):
    ids = 900_000_001, 900_000_002, 900_000_003
    maker.sell(symbol, 1000, 5, id=ids[0], display=10)
    with Feed(shared_venue.feed_address) as feed:
        books = [LocalBook(symbol, channel) for channel in ("depth", "orders")]
        for book in books:
            feed.subscribe_book(symbol, book.channel)
        maker.sell(symbol, 7, 5, id=ids[1])
        maker.buy(symbol, 50, 4, id=ids[2], stop=9)
        taker.buy(symbol, 12, 5)
        catch_up(feed, books, maker.depth(symbol).book_seq)
    for book in books:
        assert (book.bids(), book.asks(), book.status.phase) == ([], [(5, 15)], "continuous")
    shown = books[1].orders("sell")
    assert [order.qty for order in shown] == [5, 10]  # the refill went to the back
    assert not {order.order for order in shown} & set(ids)


async def test_quotes_follow_the_best_prices(shared_venue, maker, symbol):
    async with AsyncFeed(shared_venue.feed_address) as feed:
        feed.subscribe_book(symbol, "quotes")
        async for event in feed:
            if isinstance(event, BookReady):
                maker.buy(symbol, 3, "9.99")
            if isinstance(event, Quote) and event.bid:
                break
    assert (event.bid, event.bid_qty, event.ask) == (Decimal("9.99"), 3, None)


async def test_a_reader_that_falls_behind_still_gets_every_trade(shared_venue, symbol):
    count = 3 * MAX_UNREAD_EVENTS
    async with AsyncFeed(shared_venue.feed_address) as one:
        with Feed(shared_venue.feed_address) as two:
            one.subscribe_trades(), two.subscribe_trades()
            with Client(shared_venue.address, account=symbol) as client:
                commands = np.zeros(2 * count, COMMAND)
                commands["instrument"] = client.instruments[symbol].number
                commands["price"] = commands["qty"] = 1
                commands["id"] = commands["side"] = np.arange(2 * count) % 2
                client.process(commands)
            numbers = list(range(two.first_new_trade, two.first_new_trade + count))
            assert [trade.number for trade in islice(two.events(30), count)] == numbers
        events = one.events(30)
        assert [(await anext(events)).number for _ in numbers] == numbers


def test_a_book_may_be_read_at_any_moment_of_an_update():
    far, book, seen = FeedWire(), LocalBook("DEMO", "orders"), set()
    updates = [(1, 100, 5), (2, 100, 3), (3, 99, 1), (1, 100, 4), (1, 100, 0), (2, 100, 0)]
    far.say(wire.BookStart(1, Channel.ORDERS, 0), wire.BookReady(1, Channel.ORDERS))
    far.say(*(wire.OrderUpdate(1, n, o, 0, p, q, 0, 0) for n, (o, p, q) in enumerate(updates, 1)))

    def read(frame, *_):
        frame.f_trace_opcodes = True
        seen.add(tuple(level.qty for level in book.bids()))
        assert len(book.orders("buy")) <= 3
        return read

    events = far.unread()
    sys.settrace(read)
    try:
        assert all(map(book.apply, events))
    finally:
        sys.settrace(None)
    assert seen == {(), (5,), (8,), (8, 1), (7, 1), (3, 1), (1,)}


def test_a_book_may_change_at_any_moment_of_a_read():
    far, book = FeedWire(), LocalBook("DEMO", "orders")
    far.say(wire.BookStart(1, Channel.ORDERS, 0), wire.BookReady(1, Channel.ORDERS))
    far.say(*(wire.OrderUpdate(1, n, n // 2, 0, n // 2, 1 - n % 2, 0, 0) for n in range(1, 9000)))
    events = iter(far.unread())

    def change(frame, *_):
        frame.f_trace_opcodes = True
        book.apply(next(events))
        return change

    for _ in range(6):
        book.apply(next(events))
        sys.settrace(change)
        try:
            levels, orders = book.bids(), book.orders("buy")
        finally:
            sys.settrace(None)
        assert {each.qty for each in (*levels, *orders)} <= {1}
