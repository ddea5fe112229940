"""Several connections to one account."""

import numpy as np
import pytest

from pricetime.engine import REPORT
from pricetime.engine.codes import Action, Bound
from pricetime.protocol import messages as m
from tests.server.wire import BUY, SELL, records, reports_in, soon, words


async def pair(dial, venue, **options):
    bot = await dial.orders(venue, connection="bot", **options)
    return bot, await dial.orders(venue, bot.name, connection="page")


async def refusal(dial, venue, name, **login):
    return (await (await dial.knock(venue, name, **login)).goodbye()).reason


async def test_each_gets_every_report_and_only_its_own_request_numbers(shared, dial):
    book = await dial.new_book(shared)
    bot, page = await pair(dial, shared)
    unnamed = await dial.orders(shared, bot.name)
    everyone = bot, page, unnamed
    assert [wire.next_request for wire in everyone] == [1, 1, 1]
    assert len({wire.welcome.id_base for wire in everyone}) == 3
    assert unnamed.welcome.id_base == m.UNNAMED_ID_BASE

    seen = {wire: [] for wire in everyone}
    seen[bot] += await bot.ask(m.Add, 7, book, BUY, 100, 5)
    seen[page] += await page.ask(m.Reduce, 7, 1)
    unnamed.pack(records(1, action=Action.CANCEL, id=7))
    seen[unnamed] += await unnamed.answers()
    for wire in (bot, page):
        seen[wire] += reports_in(await wire.until(lambda each: getattr(each, "seq", 0) == 3))
    for place, wire in enumerate(everyone):
        assert words(seen[wire]) == ["accepted", "reduced requested", "cancelled requested"]
        assert [(r.seq, r.request) for r in seen[wire]] == [(n + 1, n == place) for n in range(3)]


async def test_packed_reports_hold_plain_request_numbers(shared, dial):
    bot, page = await pair(dial, shared)
    await page.ask(m.Cancel, 1)
    await bot.first(m.Report)
    bot.pack(records(3, action=Action.CANCEL))
    rows = np.frombuffer((await bot.first(m.PackedReports)).records, REPORT)
    assert rows["request"].tolist() == [1, 2, 3]


async def test_only_a_login_of_the_same_name_replaces_a_connection(shared, dial):
    bot, page = await pair(dial, shared)
    again = await dial.orders(shared, bot.name, connection="page")
    assert (await page.goodbye()).reason == "replaced"
    assert words(await bot.ask(m.Cancel, 1)) == words([await again.next()])
    old = page.welcome.session
    assert await refusal(dial, shared, bot.name, connection="page", session=old) == "replaced"
    assert await refusal(dial, shared, bot.name, connection="bot", session=old) == "session_lost"
    assert await refusal(dial, shared, bot.name, connection="new", session=old) == "session_lost"


@pytest.mark.parametrize("name", ["=cmd", "~", "~~a", "a\nb", "x" * 65])
async def test_a_connections_name_follows_the_rule_for_names(shared, dial, name):
    assert await refusal(dial, shared, None, connection=name) == "bad_login"


@pytest.mark.parametrize("snapshot", [False, True])
async def test_names_resume_after_a_kill_which_ends_only_a_wary_ones_orders(start, dial, snapshot):
    venue = start("journal.snapshot_commands = 1000" if snapshot else "")
    bot, page = await pair(dial, venue, cancel_on_disconnect=True)
    await bot.ask(m.Add, 1, 1, BUY, 100, 1)
    page.pack(records(1000, id=range(2, 1002), side=SELL, price=200, qty=1))
    await page.done()
    if snapshot:
        await soon(lambda: venue.metric('pricetime_snapshots_total{result="saved"}'))
    venue.restart()

    bot = await dial.resume(venue, bot, 1, connection="bot")
    page = await dial.resume(venue, page, 1002, connection="page")
    assert (bot.next_request, page.next_request) == (2, 1001)
    reports = await bot.answers()
    assert [report.request for report in reports] == [1] + [0] * 1001
    assert (words(reports[-1:]), reports[-1].id) == (["cancelled disconnected"], 1)
    assert len(await page.open_orders()) == 1000


async def test_reports_are_kept_until_every_name_has_acknowledged_them(start, dial):
    venue = start(limits={"min_reports_kept": 1})
    bot, page = await pair(dial, venue)
    bot.reset()
    for _ in range(5):
        page.pack(records(1000, action=Action.CANCEL))
        page.send(m.Ack((await page.answers())[-1].seq))
    await page.ask(m.Cancel, 1)
    bot = await dial.resume(venue, bot, 1, connection="bot")
    assert (await bot.next()).seq == 1
    bot.send(m.Ack(5000))
    await bot.ask(m.Cancel, 1)
    late = await dial.orders(venue, bot.name, next_seq=1)
    assert isinstance(await late.next(), m.Gap)


async def test_a_full_table_drops_temporary_names_first_and_never_a_connected_one(shared, dial):
    book = await dial.new_book(shared)
    bot = await dial.orders(shared, connection="bot")
    bot.writer.write_eof()
    await bot.rest()
    for number in range(Bound.CONNECTIONS + 5):
        passing = await dial.orders(shared, bot.name, connection=f"~{number}")
        id_ = passing.welcome.id_base + passing.next_request
        assert words(await passing.ask(m.Add, id_, book, BUY, 100, 1)) == ["accepted"]
        passing.writer.write_eof()
        await passing.rest()

    bot = await dial.resume(shared, bot, 0, connection="bot")
    for number in range(Bound.CONNECTIONS - 1):
        wary = await dial.orders(
            shared, bot.name, connection=f"{number}", cancel_on_disconnect=True
        )
        assert wary.next_request > 1  # its number's count goes on, so its ids are new
    assert await refusal(dial, shared, bot.name, connection="more") == "busy"
    wary.writer.write_eof()
    await wary.rest()
    assert len(await bot.open_orders()) == Bound.CONNECTIONS + 5  # none of them was the wary one's


async def test_an_unused_temporary_name_lapses(rigged, dial):
    venue = rigged("", "--log-level", "debug")
    bot, _ = await pair(dial, venue)
    page = await dial.orders(venue, bot.name, connection="~page")
    bot.reset()
    page.reset()
    await soon(lambda: "the name ~page has lapsed" in venue.output)
    session = page.welcome.session
    assert (
        await refusal(dial, venue, bot.name, connection="~page", session=session) == "session_lost"
    )
    await dial.resume(venue, bot, 0, connection="bot")


async def test_a_rate_is_the_accounts_over_all_its_connections(start, dial):
    venue = start('[[accounts]]\nname = "slow"\nmax_requests_per_s = 500')
    wires = [await dial.orders(venue, "slow", connection=name) for name in "abcd"]
    for wire in wires:
        wire.pack(records(200, action=Action.CANCEL))
    times = sorted(
        [report.time_ns for wire in wires for report in await wire.answers() if report.request]
    )
    assert times[-1] - times[0] > 0.4e9  # 300 beyond the first 500; no slow machine can break this


async def test_a_temporary_connections_queries_spend_none_of_the_accounts_rate(start, dial):
    venue = start('[[accounts]]\nname = "slow"\nmax_requests_per_s = 5')
    page, bot = [await dial.orders(venue, "slow", connection=name) for name in ("~page", "bot")]
    page.send(*(m.GetOrder(number, 1) for number in range(5000)))
    await page.until(lambda end: end.query == 5)
    bot.pack(records(5, action=Action.CANCEL))
    assert len({report.time_ns for report in await bot.answers()}) == 1  # taken at once
