"""Nobody's pace is another's problem."""

import asyncio
import time
from contextlib import closing

import numpy as np

from pricetime.config.schema import JournalConfig
from pricetime.engine import REPORT
from pricetime.engine.codes import Action, Channel, Event
from pricetime.engine.controls import Control
from pricetime.protocol import messages as m
from pricetime.server.handoff.rings import RECEIPT_SLOTS
from pricetime.server.journal import open_journal
from tests.server.wire import BUY, SELL, encoded, records, soon, words

ORDERS = 250_000


async def packed_rows(wire, count):
    """The next `count` reports, which must be numbered without a gap."""
    parts, seqs = [], []
    while sum(map(len, parts)) < count:
        message = await wire.first(m.PackedReports)
        parts.append(np.frombuffer(message.records, REPORT))
        seqs.append(message.seq)
    assert np.diff(seqs).tolist() == [len(part) for part in parts[:-1]]
    return np.concatenate(parts)


async def fill_book(wire):
    wire.pack(records(ORDERS, id=range(ORDERS), side=SELL, price=100, qty=1))
    await wire.done()


async def test_a_sweep_larger_than_the_receipt_ring_reaches_slow_readers_whole(start, dial):
    venue = start(limits={"stall_timeout_s": 3})
    wire = await dial.orders(venue, small_buffer=True)
    feed = await dial.feed(venue, m.SubscribeTrades(1), small_buffer=True)
    await fill_book(wire)
    assert 2 * ORDERS > 3 * RECEIPT_SLOTS
    wire.pause_s, feed.pause_s = 0.007, 0.015  # each takes longer in all than the stall timeout
    wire.pack(records(1, id=ORDERS, side=BUY, price=100, qty=ORDERS))
    rows, trades = await asyncio.gather(
        packed_rows(wire, 2 * ORDERS + 1), feed.until(lambda trade: trade.number == ORDERS)
    )
    assert (rows["event"][1:] == Event.FILL).all()
    assert np.array_equal(rows["id"][1::2], np.arange(ORDERS))
    assert np.array_equal(rows["leaves"][2::2], np.arange(ORDERS)[::-1])
    assert await wire.next() == m.Done(ORDERS + 1)
    assert [trade.number for trade in trades] == list(range(1, ORDERS + 1))


async def test_peers_that_stop_reading_delay_nobody(start, dial):
    venue = start()
    maker, taker = await dial.orders(venue, small_buffer=True), await dial.orders(venue)
    await dial.feed(venue, m.SubscribeTrades(1), m.SubscribeBook(1, 2), small_buffer=True)
    await fill_book(maker)
    reader = await dial.feed(venue, m.SubscribeTrades(ORDERS))
    taker.pack(records(1, side=BUY, price=100, qty=ORDERS))
    await taker.done()
    assert (await reader.next()).number == ORDERS
    assert venue.metric('pricetime_connections{port="feed"}') == 2  # so it was still stalled

    maker.add(0, 1, SELL, 100, 1)
    await taker.ask(m.Cancel, 1)
    assert venue.metric("pricetime_live_orders") == 0  # it is not read from until it reads
    assert (await maker.first(lambda each: getattr(each, "request", 0) > ORDERS)).event == 0


async def test_peers_that_stop_reading_are_cut_off_and_can_come_back(start, dial):
    venue = start(limits={"stall_timeout_s": 4})
    maker = await dial.orders(venue, small_buffer=True, cancel_on_disconnect=True)
    await maker.ask(m.Add, ORDERS, 1, SELL, 200, 1)
    await fill_book(maker)
    feed = await dial.feed(venue, m.SubscribeBook(1, Channel.ORDERS), small_buffer=True)
    await feed.first(m.BookStart)  # or the snapshot might be of the book after the sweep
    taker = await dial.orders(venue)
    taker.pack(records(1, side=BUY, price=100, qty=ORDERS))
    await taker.done()
    for port in ("orders", "feed"):
        name = f'pricetime_cut_offs_total{{port="{port}",reason="too_slow"}}'
        assert await soon(lambda name=name: venue.metric(name)) == 1
    await soon(lambda: not venue.metric("pricetime_live_orders"))
    assert f"cut off account {maker.name} at 127.0.0.1: it read nothing for 4 s" in venue.output
    again = await dial.resume(venue, maker, 2 * ORDERS + 1)
    assert words(await again.answers()) == ["fill maker", "cancelled disconnected"]


async def test_a_reader_that_falls_behind_what_is_kept_is_told_and_never_skipped(start, dial):
    venue = start(limits={"trades_kept": 1000, "min_reports_kept": 1, "max_reports_kept": 150_000})
    maker = await dial.orders(venue, small_buffer=True)
    feed = await dial.feed(venue, m.SubscribeTrades(1), small_buffer=True)
    await fill_book(maker)
    taker = await dial.orders(venue)
    for _ in range(250):
        taker.pack(records(1, side=BUY, price=100, qty=1000))
        await taker.done()
    maker.add(1, 1, SELL, 100, 1)
    await taker.ask(m.Cancel, 1)
    assert venue.metric("pricetime_live_orders") == 0  # it could never learn of that order

    *trades, goodbye = await feed.rest()
    assert goodbye.reason == "too_slow"
    assert [trade.number for trade in trades] == list(range(1, len(trades) + 1))
    *reports, goodbye = await maker.rest()
    assert goodbye.reason == "too_slow"
    assert np.diff([each.seq for each in reports]).tolist() == [
        len(each.records) // 64 for each in reports[:-1]
    ]


async def test_a_flood_does_not_starve_another_client(shared, dial):
    """Counted in requests, not seconds: the other gets its turns while the flood still waits."""
    flooder, other = await dial.orders(shared), await dial.orders(shared)
    flooder.pack(records(1_600_000, action=Action.CANCEL_ALL))
    flood = asyncio.create_task(flooder.done())
    turns = 0
    while not flood.done():
        await other.ask(m.Cancel, 1)
        turns += 1
    assert turns >= 5


async def test_a_rate_limit_slows_reading_and_outlives_the_connection(start, dial):
    accounts = '[[accounts]]\nname = "slow"\nmax_requests_per_s = 500\n[[accounts]]\nname = "fast"'
    venue, began_ns = start(accounts), time.time_ns()
    wire = await dial.orders(venue, "slow")
    wire.pack(records(600, id=range(600), price=100, qty=1))
    reports = await wire.answers()
    wire, fast = await dial.orders(venue, "slow"), await dial.orders(venue, "fast")
    wire.send(*(m.Add(wire.number(), id_, 1, BUY, 100, 1) for id_ in range(600, 900)))
    fast.pack(records(5000, id=range(5000), price=100, qty=1))
    assert len(await fast.answers()) == 5000
    reports += await wire.answers()
    assert words(reports) == ["accepted"] * 900
    # One second's worth at once and the rest no faster, which no slow machine can break.
    assert all(r.request <= 501 + 500 * (r.time_ns - began_ns) / 1e9 for r in reports)


async def test_acknowledging_reports_that_do_not_exist_cannot_fill_the_journal(start, dial):
    venue = start()
    wire = await dial.orders(venue)
    await wire.ask(m.Cancel, 1)
    wire.writer.write(encoded(*(m.Ack(seq) for seq in range(1000))))
    await wire.ask(m.Cancel, 1)
    venue.kill()
    with closing(open_journal(JournalConfig(data=str(venue.data)), read_only=True)) as journal:
        assert sum((batch["action"] == Control.ACK).sum() for batch in journal.follow(0)) == 1
