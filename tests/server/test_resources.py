"""Descriptors, memory and the matching thread's time: no client can use them up."""

import asyncio
import resource

import numpy as np
import pytest

from pricetime.config.schema import LimitsConfig
from pricetime.engine.codes import Action, Detail, Event
from pricetime.protocol import messages as m
from pricetime.protocol.operating import GetAccountOrders
from pricetime.server.network import listeners
from tests.server.wire import BUY, records, reports_in, soon, words
from tests.venues import PRICETIME


def under(ulimit):
    return ["sh", "-c", f'ulimit {ulimit} && exec "$@"', "sh", *PRICETIME]


@pytest.mark.parametrize("most", [256, 1024, 4096, 20_000, 65_536])
@pytest.mark.parametrize("limits", [{}, {"max_connections": 2**62}, {"max_strangers": 2**62}])
def test_the_ports_together_leave_the_kept_descriptors(monkeypatch, most, limits):
    monkeypatch.setattr(resource, "getrlimit", lambda _: (most, most))
    orders, feed = listeners.rooms(LimitsConfig(**limits))
    assert orders.descriptors + feed.descriptors <= most - listeners.KEPT_DESCRIPTORS
    assert orders.members >= feed.members >= 10


async def test_a_crowd_on_every_port_leaves_the_journal_its_descriptors(start, dial):
    venue = start("journal.segment_mb = 1", program=under("-n 256"))
    trader, answers = await dial.orders(venue), []
    for _ in range(100):
        feed = await dial.port(venue.feed_port)
        feed.send(m.FeedLogin(m.VERSION))
        answers += [await feed.next(), await (await dial.knock(venue)).next()]
    for port in [venue.port, venue.feed_port, venue.http_port] * 80:
        await dial.port(port)
    assert {each.reason for each in answers if isinstance(each, m.Goodbye)} == {"busy"}
    assert venue.output.count("see limits.max_connections and ulimit -n") == 2

    trader.pack(records(400_000, action=Action.CANCEL, id=range(400_000)))
    await trader.done()
    assert len(list(venue.data.glob("*.journal"))) > 1
    assert venue.health()["status"] == "ok"


async def test_reports_have_a_bound_over_the_venue_and_the_absent_lose_theirs_first(start, dial):
    venue = start(limits={"min_reports_kept": 1000, "max_reports_kept_in_all": 100_000})
    wires = []
    for count in (100, 48_000, 48_000, 48_000, 64_000):
        for earlier in wires:
            earlier.reset()
        wires.append(wire := await dial.orders(venue))
        wire.pack(records(count, action=Action.CANCEL))
        await wire.done()

    kept = []
    for wire in wires:
        first = await (await dial.resume(venue, wire, 1)).next()
        kept.append(wire.next_request - (first.next if isinstance(first, m.Gap) else 1))
    assert sum(kept) <= 100_000
    assert (kept[0], kept[-1]) == (100, 64_000)


async def test_orders_beyond_memory_are_refused_and_a_restart_gives_the_same_reports(start, dial):
    limits = {"min_reports_kept": 20_000}
    instrument = '[[instruments]]\nsymbol = "X"\ntick = 1\nlot = 1\nmax_orders = 16_000_000\n'
    venue = start(instrument, "--sync", "never", limits=limits, program=under("-v 1200000"))
    wire, refused = await dial.orders(venue), []
    while not refused:
        ids = wire.next_request + np.arange(16_000)
        wire.pack(records(16_000, id=ids, price=ids * 64, qty=1))
        last = [each for each in await wire.done() if isinstance(each, m.PackedReports)]
        wire.send(m.Ack(last[0].seq))
        refused = [r for r in reports_in(last[-1:]) if r.event == Event.CANCELLED]
    assert {report.detail for report in refused} == {Detail.CAPACITY}
    assert "memory is short" in venue.output
    assert words(await wire.ask(m.Cancel, 1)) == ["cancelled requested"]
    assert words(await wire.ask(m.Add, 1, 1, BUY, 64, 1)) == ["accepted"]
    live = venue.metric("pricetime_live_orders")

    venue.command[: len(under(""))] = PRICETIME
    again = await dial.resume(venue.restart(), wire, last[0].seq)
    assert (await again.answers())[:-2] == reports_in(last)
    assert venue.metric("pricetime_live_orders") == live


async def test_reports_that_nobody_acknowledges_give_way_when_memory_is_short(start, dial):
    venue = start("", "--sync", "never", program=under("-v 1100000"))
    for _ in range(6):  # 380 MB of reports
        wire = await dial.orders(venue)
        wire.pack(records(1_000_000, action=Action.CANCEL))
        await wire.done()
        wire.reset()
    assert "for want of memory" in venue.output
    assert venue.health()["status"] == "ok"


async def test_long_answers_rest_only_those_who_ask_for_them(start, dial):
    """Counted in answers, not seconds: the bot goes on while the lookers still wait."""
    venue = start()
    bot = await dial.orders(venue)
    bot.pack(records(16_000, id=range(16_000), price=100, qty=1))
    await bot.done()
    page, operator = (
        await dial.orders(venue, bot.name, connection="~page"),
        await dial.orders(venue, "operator"),
    )
    page.send(*(m.GetOrders(number) for number in range(1000)))
    operator.send(*(GetAccountOrders(number, bot.name) for number in range(1000)))
    looks = 0

    async def look():
        nonlocal looks
        while await page.first(m.OrdersEnd):
            looks += 1

    looking = asyncio.create_task(look())
    await soon(lambda: looks >= 3)
    before = looks
    for _ in range(200):
        await bot.ask(m.Cancel, 2**40)
    looking.cancel()
    assert looks - before < 100
