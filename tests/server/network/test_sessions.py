"""Resuming, replacing and ending an account's connection."""

import asyncio

import pytest

from pricetime.engine.codes import Action, Event, Phase
from pricetime.protocol import messages as m
from tests.server.wire import BUY, SELL, records, reports_in, soon, words
from tests.venues import WHOLE_NUMBERS


async def snapshot_taken(venue):
    saved = 'pricetime_snapshots_total{result="saved"}'
    await soon(lambda: venue.metric(saved))


async def test_missed_reports_come_again_and_a_fresh_login_starts_from_the_present(shared, dial):
    book = await dial.new_book(shared)
    maker, taker = await dial.orders(shared), await dial.orders(shared)
    [accepted] = await maker.ask(m.Add, 1, book, SELL, 100, 5)
    maker.reset()
    await taker.ask(m.Add, 1, book, BUY, 100, 2)
    again = await dial.resume(shared, maker, 1)
    first, fill, done = await again.done()
    assert (first, words([fill]), fill.seq, done) == (accepted, ["fill maker"], 2, m.Done(1))

    fresh = await dial.orders(shared, maker.name)
    assert (fresh.welcome.next_seq, fresh.welcome.next_request) == (3, 2)
    assert fresh.welcome.session != maker.welcome.session
    assert [report.seq for report in await fresh.ask(m.Cancel, 1)] == [3]


async def test_across_kills_each_request_is_applied_once_and_each_report_comes_once(start, dial):
    venue, count = start("journal.snapshot_commands = 15_000"), 66_000
    orders = records(count, id=range(1, count + 1), price=100, qty=1)
    wire, reports = await dial.orders(venue), []
    for upto in (33_000, count):
        wire.pack(orders[wire.next_request - 1 : upto])
        reports += reports_in(await wire.until(m.PackedReports))
        venue.kill()
        reports += reports_in(await wire.rest())
        wire = await dial.resume(venue.start(), wire, len(reports) + 1)
        assert wire.next_request > len(reports)
    wire.next_request = 1
    wire.pack(orders)
    reports += await wire.answers()
    expected = [(Event.ACCEPTED, n, n, n) for n in range(1, count + 1)]
    assert [(r.event, r.seq, r.request, r.id) for r in reports] == expected


async def test_a_snapshot_keeps_what_resuming_needs_and_a_bad_one_is_passed_over(start, dial):
    venue = start("journal.snapshot_commands = 1000")
    operator, wire = await dial.orders(venue, "operator"), await dial.orders(venue)
    listed = await dial.new_book(venue)
    wire.pack(
        records(1200, id=range(1200), instrument=listed, side=[1, 0, 1] * 400, price=9, qty=1)
    )
    reports = await wire.answers()
    await snapshot_taken(venue)
    reports += await wire.ask(m.Cancel, 1199)
    orders = await wire.open_orders()
    [snapshot] = venue.data.glob("*.snapshot")

    for damaged in (False, True):
        venue.kill()
        if damaged:
            snapshot.write_bytes(snapshot.read_bytes()[:-1] + b"\xff")
        again = await dial.resume(venue.start(), wire, 1)
        assert (f"passed over a snapshot: {snapshot}" in venue.output) == damaged
        assert again.welcome.instruments[:1] == operator.welcome.instruments
        assert (again.next_request, len(again.welcome.instruments)) == (1202, 2)
        assert await again.answers() == reports
        assert await again.open_orders() == orders
        feed = await dial.feed(venue, m.SubscribeTrades(1))
        assert [(await feed.next()).number for _ in range(400)] == list(range(1, 401))


async def test_an_added_instrument_is_announced_and_outlives_a_restart(start, dial):
    venue = start()
    operator, wire, feed = [
        await dial.orders(venue, "operator"),
        await dial.orders(venue),
        await dial.feed(venue),
    ]
    settings = {"symbol": "ÅCME", "tick": "0.25", "lot": "10", "max_price": "50"}
    operator.send(m.AddInstrument(operator.number(), settings))
    listed = m.Listed([m.Listing(2, "ÅCME", "0.25", "10")])
    assert await operator.done() == [listed, m.Done(1)]
    assert await wire.next() == await feed.next() == listed

    wire = await dial.orders(venue.restart())
    assert wire.welcome.instruments[1:] == listed.instruments
    assert words(await wire.ask(m.Add, 1, 2, BUY, 201, 1)) == ["rejected bad_price"]
    assert words(await wire.ask(m.Add, 1, 2, BUY, 200, 1)) == ["accepted"]


async def test_beyond_retention_a_client_is_told_of_the_gap_and_given_its_orders(start, dial):
    venue = start(limits={"min_reports_kept": 1000, "max_reports_kept": 6000})
    wire = await dial.orders(venue)
    await wire.ask(m.Add, 7, 1, BUY, 100, 1)

    async def oldest_kept_after(requests, ack=0):
        nonlocal wire
        wire.send(m.Ack(ack))
        for _ in range(requests // 1000):
            wire.pack(records(1000, action=Action.CANCEL))
            await wire.done()
        wire = await dial.resume(venue, wire, 1)
        first = await wire.next()
        if isinstance(first, m.Report):
            return first.seq
        *messages, order, end = await wire.until(m.OrdersEnd)
        assert [r.seq for r in reports_in(messages)] == list(range(first.next, wire.next_request))
        assert (first.first, order.id, end) == (1, 7, m.OrdersEnd(0, wire.next_request - 1))
        assert len(await wire.open_orders()) == 1
        return first.next

    assert await oldest_kept_after(5000) == 1  # nothing is acknowledged
    assert 1 < await oldest_kept_after(1000, ack=3000) <= 3001
    assert 3001 < await oldest_kept_after(6000) <= 6002


async def test_a_new_login_replaces_the_old_whose_late_close_harms_nothing(shared, dial):
    book = await dial.new_book(shared)
    old = await dial.orders(shared, cancel_on_disconnect=True)
    await old.ask(m.Add, 1, book, BUY, 100, 1)
    new = await dial.orders(shared, old.name, cancel_on_disconnect=True)
    old.send(m.Cancel(2, 1))
    assert (await old.goodbye()).reason == "replaced"
    old.reset()
    back = await dial.knock(shared, old.name, session=old.welcome.session)
    assert (await back.goodbye()).reason == "replaced"
    assert words(await new.ask(m.Cancel, 1)) == ["cancelled requested"]


async def test_replaced_connections_that_read_nothing_do_not_pile_up(start, dial):
    venue = start(limits={"max_connections": 4})
    wire = await dial.orders(venue)
    wire.pack(records(256_000, action=Action.CANCEL))
    await wire.done()
    for _ in range(6):
        await dial.orders(venue, wire.name, next_seq=1, small_buffer=True)
    await soon(lambda: venue.metric('pricetime_connections{port="orders"}') <= 2)
    await dial.orders(venue)


async def test_a_session_or_a_report_that_the_venue_never_had_is_final(shared, dial):
    assert (await (await dial.knock(shared, session=5)).goodbye()).reason == "session_lost"
    assert (await (await dial.knock(shared, next_seq=2)).goodbye()).reason == "session_lost"


@pytest.mark.parametrize("ending", ["close", "reset", "bad frame"])
@pytest.mark.parametrize("wanted", [False, True])
async def test_cancel_on_disconnect(shared, dial, ending, wanted):
    book = await dial.new_book(shared)
    wire = await dial.orders(shared, cancel_on_disconnect=wanted)
    await wire.ask(m.Add, 1, book, BUY, 100, 1)
    if ending == "reset":
        wire.reset()
        await dial.orders(shared)  # a round trip, in which the server sees the reset
    else:
        wire.writer.write_eof() if ending == "close" else wire.writer.write(b"junk")
        await wire.rest()
    again = await dial.resume(shared, wire, 2)
    assert words(await again.answers()) == (["cancelled disconnected"] if wanted else [])


@pytest.mark.parametrize("snapshot", [False, True])
async def test_cancel_on_disconnect_is_honoured_after_a_crash(start, dial, snapshot):
    venue = start("journal.snapshot_commands = 1000" if snapshot else "")
    wary, other = await dial.orders(venue, cancel_on_disconnect=True), await dial.orders(venue)
    await wary.ask(m.Add, 1, 1, BUY, 100, 1)
    other.pack(records(1000, id=range(1000), price=99, qty=1))
    await other.done()
    if snapshot:
        await snapshot_taken(venue)
    onlooker = await dial.orders(venue.restart())
    onlooker.send(m.GetDepth(1))
    assert (await onlooker.next()).bids == [(99, 1000)]
    assert words(await (await dial.resume(venue, wary, 2)).answers()) == ["cancelled disconnected"]


async def test_silence_ends_a_connection_and_heartbeats_keep_one(start, dial):
    venue = start(limits={"heartbeat_s": 0.1, "silence_timeout_s": 5, "login_timeout_s": 5})
    lively, feed = await dial.orders(venue), await dial.feed(venue)

    async def beat():
        while True:
            lively.send(m.Ack())
            await asyncio.sleep(lively.welcome.heartbeat_ms / 1000)

    beating = asyncio.create_task(beat())
    silent = await dial.orders(venue, cancel_on_disconnect=True)
    await silent.ask(m.Add, 1, 1, BUY, 100, 1)
    strangers = [await dial.port(venue.port), await dial.port(venue.feed_port)]
    strangers[0].writer.write(b"\0\0")
    assert await strangers[0].goodbye() == m.Goodbye(
        "timeout", "no login came within 5 s; a frame is half sent"
    )
    assert (await strangers[1].goodbye()).reason == "timeout"
    cancelled, goodbye = await silent.rest()
    assert (words([cancelled]), goodbye.reason) == (["cancelled disconnected"], "timeout")

    feed.send(m.SubscribeBook(1, 0))
    await feed.until(m.BookReady)
    assert words(await lively.ask(m.Cancel, 1)) == ["rejected unknown_order"]
    assert silent.heartbeats and feed.heartbeats
    beating.cancel()


async def test_cancel_on_disconnect_comes_before_an_auction_that_ended_in_the_outage(start, dial):
    venue = start(WHOLE_NUMBERS + "band_percent = 5\nreference_price = 100\nauction_s = 3")
    wary, other = await dial.orders(venue, cancel_on_disconnect=True), await dial.orders(venue)
    await wary.ask(m.Add, 1, 1, SELL, 120, 1)
    assert words(await other.ask(m.Add, 1, 1, BUY, 120, 1)) == ["accepted"]
    venue.kill()
    await asyncio.sleep(3)
    again = await dial.resume(venue.start(), wary, 2)
    assert words(await again.answers()) == ["cancelled disconnected"]
    again.send(m.GetDepth(1))
    assert (await again.next()).phase == Phase.CONTINUOUS


@pytest.mark.parametrize("ending", ["kill", "stop"])
async def test_no_stop_fires_until_every_disconnected_account_is_cancelled(start, dial, ending):
    venue = start()
    for price in (100, 110, 101):
        wary = await dial.orders(venue, cancel_on_disconnect=True)
        await wary.ask(m.Add, 1, 1, SELL, price, 1)
    lurker = await dial.orders(venue)
    await lurker.ask(m.Add, 1, 1, BUY, None, 1, stop=101, trigger=1)
    ended = asyncio.create_task(asyncio.to_thread(getattr(venue, ending)))
    for wire in dial.wires:
        await wire.rest()
        wire.reset()  # or the server would linger for it
    await ended
    assert venue.start().metric("pricetime_trades_total") == 0
    assert venue.metric("pricetime_live_orders") == 1


async def test_a_late_login_of_the_same_session_is_not_final_for_the_live_connection(shared, dial):
    live = await dial.orders(shared)
    await dial.resume(shared, live, 0)
    assert (await live.goodbye()).reason in m.PASSING_REASONS


async def test_a_session_that_was_never_given_out_is_lost_and_not_replaced(shared, dial):
    first = await dial.orders(shared)
    second, other = await dial.orders(shared, first.name), await dial.orders(shared)
    sessions = [wire.welcome.session for wire in (first, second, other)]
    assert 0 < min(sessions) <= max(sessions) < 2**53
    reasons = [
        (await (await dial.knock(shared, first.name, session=session)).goodbye()).reason
        for session in (sessions[0], sessions[1] + 1, sessions[2], 5, 2**63 - 1)
    ]
    assert reasons == ["replaced", *["session_lost"] * 4]
