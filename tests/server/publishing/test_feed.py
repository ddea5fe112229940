import asyncio
from collections import Counter
from contextlib import closing

import numpy as np

from pricetime.config.schema import JournalConfig
from pricetime.engine.codes import Channel
from pricetime.engine.controls import Control
from pricetime.protocol import messages as m
from pricetime.server.journal import open_journal
from tests.server.wire import BUY, SELL, records


async def trade(wire, count, book=1):
    wire.pack(records(2 * count, id=[1, 2] * count, side=[1, 0] * count, **order(book)))
    await wire.done()


def order(book):
    return {"instrument": book, "price": 100, "qty": 1}


async def trades_up_to(feed, last):
    messages = await feed.until(lambda each: isinstance(each, m.Trade) and each.number == last)
    return [each.number for each in messages]


async def test_a_subscriber_starts_from_the_past_the_present_or_the_future(shared, dial):
    book, wire = await dial.new_book(shared), await dial.orders(shared)
    first = (await dial.feed(shared)).welcome.next_trade
    await trade(wire, 3000, book)
    starts = {first + 1: first + 1, 0: first + 3000, first + 3005: first + 3005}
    feeds = {
        start: await dial.feed(shared, m.SubscribeTrades(asked), m.SubscribeBook(1, 0))
        for asked, start in starts.items()
    }
    await feeds[first + 3000].until(m.BookReady)  # so its subscription is in place
    await trade(wire, 10, book)
    for start, feed in feeds.items():
        messages = await feed.until(lambda each: getattr(each, "number", 0) == first + 3009)
        numbers = [each.number for each in messages if isinstance(each, m.Trade)]
        assert numbers == list(range(start, first + 3010))


async def test_trades_no_longer_kept_are_a_stated_gap_and_the_rest_outlive_a_kill(start, dial):
    venue = start(limits={"trades_kept": 2000})
    await trade(await dial.orders(venue), 6000)
    identity = (await dial.feed(venue)).welcome.venue
    for _ in range(2):
        feed = await dial.feed(venue, m.SubscribeTrades(1))
        gap = await feed.next()
        assert (feed.welcome.venue, feed.welcome.next_trade) == (identity, 6001)
        assert gap.first == 1 < gap.next <= 4001
        assert await trades_up_to(feed, 6000) == list(range(gap.next, 6001))
        venue.restart()


async def test_where_the_tape_begins_does_not_depend_on_the_feeds_rests(rigged, dial, tmp_path):
    (tmp_path / "rest").touch()
    venue = rigged(limits={"trades_kept": 2000})
    wire = await dial.orders(venue)
    await trade(wire, 1)
    await trade(wire, 5999)
    gap = await (await dial.feed(venue, m.SubscribeTrades(1))).next()
    assert gap.first == 1 < gap.next <= 4001


async def follow(feed, last_seq):
    """The levels that a depth or order channel comes to, having checked it for gaps."""
    start, *rows, _, _ = await feed.until(m.BookReady)
    assert {row.seq for row in rows} <= {start.seq}
    updates = await feed.until(lambda each: each.seq == last_seq) if start.seq < last_seq else []
    assert [each.seq for each in updates] == list(range(start.seq + 1, last_seq + 1))
    latest = {(getattr(u, "order", 0), u.side, u.price): u.qty for u in rows + updates}
    levels = Counter()
    for (_, side, price), qty in latest.items():
        levels[side, price] += qty
    return +levels


async def test_a_book_joined_in_heavy_flow_equals_the_engines(shared, dial):
    book, wire, rng = (
        await dial.new_book(shared),
        await dial.orders(shared),
        np.random.default_rng(2),
    )
    feeds = []
    for turn in range(8):
        side = rng.integers(0, 2, 3000)
        flow = records(3000, instrument=book, side=side, id=rng.integers(0, 900, 3000))
        flow["price"], flow["qty"] = (
            rng.integers(90, 102, 3000) + 8 * side,
            rng.integers(1, 9, 3000),
        )
        flow["action"], flow["display"] = (
            rng.choice([0, 0, 1, 3], 3000),
            rng.choice([0, 0, 2], 3000),
        )
        wire.pack(flow)
        channel = Channel.DEPTH if turn % 2 else Channel.ORDERS
        feeds.append(await dial.feed(shared, m.SubscribeBook(book, channel)))
        if turn == 0:
            feeds.pop().reset()  # the book is unwatched for a moment
    wire.send(m.GetDepth(1, book, 1000))
    depth = await wire.first(m.Depth)
    levels = {(BUY, p): q for p, q in depth.bids} | {(SELL, p): q for p, q in depth.asks}
    assert len(levels) > 10
    for seen in await asyncio.gather(*(follow(feed, depth.book_seq) for feed in feeds)):
        assert seen == levels


async def test_hidden_quantity_waiting_stops_and_ids_never_show(shared, dial):
    book, wire = await dial.new_book(shared), await dial.orders(shared)
    wire.add(987_654_321, book, SELL, 101, 100, display=5)
    wire.add(2, book, BUY, 90, 7, stop=200)
    await wire.done()
    feed = await dial.feed(shared, *(m.SubscribeBook(book, channel) for channel in Channel))
    [quote], [level], [order] = [(await feed.until(m.BookReady))[1:-2] for _ in Channel]
    assert (quote.bid, quote.bid_qty, quote.ask, quote.ask_qty) == (None, 0, 101, 5)
    assert (level.price, level.qty, order.price, order.qty) == (101, 5, 101, 5)
    assert order.order != 987_654_321


async def test_subscriptions_that_come_to_nothing_cost_the_journal_little(start, dial):
    symbols = (f'[[instruments]]\nsymbol = "S{n}"\ntick = 1\nlot = 1\n' for n in range(100))
    venue = start("".join(symbols))
    views = [m.SubscribeBook(n, channel) for n in range(1, 101) for channel in Channel]

    for _ in range(5):
        wire = await dial.port(venue.feed_port)
        wire.send(m.FeedLogin(1), *views, m.SubscribeBook(0, 0))
        await wire.rest()
    await dial.orders(venue)
    venue.kill()
    with closing(open_journal(JournalConfig(data=str(venue.data)), read_only=True)) as journal:
        actions = np.concatenate([batch["action"] for batch in journal.follow(0)])
    assert Control.LOGIN in actions
    assert np.isin(actions, [Control.WATCH, Control.SHOW]).sum() < len(views)
