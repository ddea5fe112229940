"""Starting, stopping and failing."""

import asyncio
import json
import logging
import os
import re
import signal
import socket
from pathlib import Path

import pytest

from pricetime.cli.logs import Impatient, Json, Readable
from pricetime.cli.nodes import Nodes, free_ports
from pricetime.engine.codes import Action
from pricetime.protocol import messages as m
from tests.server.conftest import rigged_program
from tests.server.wire import BUY, SELL, records, reports_in, soon, words
from tests.venues import WHOLE_NUMBERS, VenueProcess, eventually, pricetime

OPERATIONS = Path(__file__).parents[2] / "docs" / "operations.md"


def refusal(venue):
    """What a server that must not start says."""
    assert venue.launch().process.wait(60) == 1
    [line] = venue.output.splitlines()
    return line


async def test_nothing_is_sent_while_a_sync_is_held_back(rigged, dial, tmp_path):
    venue = rigged(limits={"heartbeat_s": 100})
    maker, taker = await dial.orders(venue), await dial.orders(venue)
    await maker.ask(m.Add, 1, 1, SELL, 100, 1)
    feed = await dial.feed(venue, m.SubscribeTrades(1), m.SubscribeBook(1, 1))
    await feed.until(m.BookReady)

    (tmp_path / "hold").touch()
    taker.add(1, 1, BUY, 100, 1)
    await soon(lambda: (tmp_path / "holding").exists())
    await soon(lambda: venue.metric("pricetime_live_orders") == 0)  # the engine has made the trade
    maker.send(m.GetOrders(1))
    newcomer = await dial.knock(venue)
    await soon(lambda: venue.get("/health")[0] == 503)
    assert "journal" in venue.health()["status"]
    assert all(await asyncio.gather(*(w.stays_quiet(0.1) for w in (maker, taker, feed, newcomer))))

    (tmp_path / "hold").unlink()
    assert words(await taker.answers()) == ["accepted", "fill taker"]
    assert words([await maker.next()]) == ["fill maker"]
    assert (await feed.first(m.Trade)).number == 1
    assert isinstance(await newcomer.next(), m.Welcome)
    await soon(lambda: venue.get("/health")[0] == 200)


async def test_a_full_disk_stops_the_server_without_an_answer(rigged, dial, tmp_path):
    venue = rigged()
    wire = await dial.orders(venue)
    (tmp_path / "full").touch()
    wire.add(1, 1, BUY, 100, 1)
    assert await wire.rest() == []
    assert venue.process.wait(60) == 1
    assert "No space left" in venue.output.splitlines()[-1]
    assert "Traceback" not in venue.output


@pytest.mark.parametrize("thread", ["matching", "network", "publisher"])
async def test_the_process_fails_when_a_thread_does(rigged, dial, tmp_path, thread):
    venue = rigged("journal.snapshot_commands = 1")
    (tmp_path / f"crash-{thread}").touch()
    await (await dial.knock(venue)).rest()
    assert venue.process.wait(60) == 1
    assert f"a fault in the {thread} thread" in venue.output


async def test_a_deposed_server_answers_nothing_and_starts_over_clean(rigged, dial, tmp_path):
    venue, descriptors = rigged(), []
    wire = await dial.orders(venue)
    for turn in range(1, 4):
        (tmp_path / "depose").touch()
        wire.add(turn, 1, BUY, 100, 1)
        assert await wire.rest() == []
        await soon(lambda turn=turn: venue.output.count("pricetime is serving") > turn)
        wire = await dial.resume(venue, wire, turn)
        assert wire.next_request == turn
        assert [report.seq for report in await wire.ask(m.Add, turn, 1, BUY, 100, 1)] == [turn]
        descriptors.append(venue.metric("pricetime_process_open_fds"))
    assert descriptors[-1] <= descriptors[0] + 1  # the journal may be preparing a segment
    wire.reset()
    assert await asyncio.to_thread(venue.stop) == 0
    assert "ERROR" not in venue.output


async def test_a_quiet_replicated_venue_takes_snapshots_by_the_clock(rigged, tmp_path):
    with Nodes(tmp_path, free_ports(1)) as nodes:
        venue = rigged("", "--journal", nodes.url, data=False)
        await soon(lambda: venue.metric('pricetime_snapshots_total{result="saved"}') >= 2)
        assert venue.stop() == 0


async def test_sigterm_answers_all_that_was_taken_and_exits_cleanly(start, dial):
    venue = start()
    wire = await dial.orders(venue, small_buffer=True)
    feed = await dial.feed(venue, m.SubscribeTrades(1))
    wire.pack(records(400_000, id=[1, 2] * 200_000, side=[1, 0] * 200_000, price=100, qty=1))
    messages = [await wire.next()]
    venue.process.terminate()
    wire.pause_s = 0.002
    await_goodbyes = (each.until(m.Goodbye) for each in (wire, feed))
    rest, (*trades, farewell) = await asyncio.gather(*await_goodbyes)
    wire.reset()
    feed.reset()
    assert await asyncio.to_thread(venue.process.wait, 60) == 0

    *_, done, goodbye = messages = messages + rest
    assert goodbye.reason == farewell.reason == "shutdown"
    reports = sum(len(each.records) // 64 for each in messages if type(each) is m.PackedReports)
    assert reports == done.request // 2 * 4 + done.request % 2
    assert len(trades) == done.request // 2
    assert (await dial.resume(venue.start(), wire, 0)).next_request == done.request + 1


async def test_a_goodbye_reaches_a_client_that_is_behind_and_still_sending(rigged, dial):
    venue = rigged()
    wire = await dial.orders(venue, small_buffer=True)
    wire.pack(records(10_000, action=Action.CANCEL))
    await soon(lambda: venue.metric('pricetime_rejections_total{reason="unknown_order"}') == 10_000)
    venue.process.terminate()
    await soon(lambda: "the server is stopping" in venue.output)
    for _ in range(20):
        wire.send(m.Ack())
        await asyncio.sleep(0.02)
    assert (await wire.goodbye()).reason == "shutdown"


def test_sighup_does_not_spoil_a_stop(venue):
    venue.process.terminate()
    eventually(lambda: venue.process.send_signal(signal.SIGHUP) or venue.process.poll() is not None)
    assert venue.process.returncode == 0


@pytest.mark.parametrize("port", ["port", "feed_port", "http_port"])
def test_a_taken_port_is_one_clear_line(tmp_path, port):
    venue = VenueProcess(tmp_path)
    with socket.create_server(("127.0.0.1", getattr(venue, port))):
        assert re.search(f":{getattr(venue, port)} for .*already in use", refusal(venue))


def test_a_host_that_is_no_name_is_one_clear_line(tmp_path):
    assert "cannot listen on a..b" in refusal(VenueProcess(tmp_path, None, "--host", "a..b"))


def test_a_second_server_and_a_changed_tick_are_each_one_clear_line(start, tmp_path):
    venue = start(WHOLE_NUMBERS)
    changed = WHOLE_NUMBERS.replace('tick = "1"', 'tick = "0.5"')
    second = VenueProcess(tmp_path / "second", changed, "--data", venue.data, data=False)
    assert re.search("another server|in use", refusal(second))
    assert venue.stop() == 0
    assert "TEST has tick 0.5 in the configuration but 1 in the journal" in refusal(second)


def test_a_relay_needs_a_replicated_journal():
    result = pricetime("relay")
    assert (result.returncode, result.stderr.count("\n")) == (1, 1)
    assert "--journal nats://" in result.stderr


async def test_the_metrics_are_those_of_the_manual_and_count_what_happened(start, dial):
    venue = start()
    wire, _ = await dial.orders(venue), await dial.feed(venue)
    wire.pack(records(4, id=range(4), side=[SELL, BUY, BUY, BUY], price=100, qty=[1, 1, 1, 0]))
    await wire.done()
    stranger = await dial.port(venue.port)
    stranger.writer.write(b"junk")
    await stranger.rest()
    await soon(lambda: venue.metric("pricetime_latency_seconds_count"))  # counted after the answer
    for name, value in {
        "commands_total": 4,
        "trades_total": 1,
        'rejections_total{reason="bad_quantity"}': 1,
        "live_orders": 1,
        'connections{port="orders"}': 1,
        'connections{port="feed"}': 1,
        'cut_offs_total{port="orders",reason="bad_frame"}': 1,
        'role{role="primary"}': 1,
        "latency_seconds_count": 1,
    }.items():
        assert venue.metric(f"pricetime_{name}") == value, name
    assert venue.metric("pricetime_sync_seconds_count") > 1

    served = set(re.findall(r"^# TYPE (\S+)", venue.get("/metrics")[1], re.M))
    assert all(name.startswith("pricetime_") for name in served)
    own = {name for name in served if "_process_" not in name}
    assert own == set(re.findall(r"^\| `(pricetime_[a-z_]+)`", OPERATIONS.read_text(), re.M))


@pytest.mark.parametrize(
    ("request_", "status"),
    [
        (b"GET /health?probe=1 HTTP/1.0\n\n", 200),
        (b"HEAD /metrics HTTP/1.1\r\n\r\n", 200),
        (b"GET /other HTTP/1.1\r\n\r\n", 404),
        (b"POST /health HTTP/1.1\r\n\r\n", 405),
        (b"\xff\r\n\r\n", 405),
        (b"GET /" + b"x" * 9000, 431),
    ],
    ids=lambda value: str(value)[:20],
)
async def test_the_http_port_answers_every_request(shared, dial, request_, status):
    wire = await dial.port(shared.http_port)
    wire.writer.write(request_)
    assert (await wire.reader.readline()).startswith(b"HTTP/1.1 %d " % status)


async def test_idle_connections_cannot_keep_a_probe_out(shared, dial):
    for _ in range(100):
        await dial.port(shared.http_port)
    assert shared.health() == {"status": "ok", "role": "primary", "lag": 0}


async def test_json_logs_are_one_object_a_line_and_the_public_cannot_fill_them(start, dial):
    venue = start("", "--log-format", "json")
    for wire in [await dial.port(venue.port), await dial.feed(venue), await dial.orders(venue)]:
        wire.writer.write(b"junk")
        await wire.rest()
    entries = [json.loads(line) for line in venue.output.splitlines() if line.startswith("{")]
    assert [set(entry) for entry in entries] == [{"time", "level", "logger", "message"}] * 2
    assert entries[1]["level"] == "info"
    assert f"account {wire.name}" in entries[1]["message"]


def test_a_log_that_nobody_reads_drops_lines_and_holds_up_nobody():
    reading, writing = os.pipe()
    with os.fdopen(reading, "rb", 0) as reader, os.fdopen(writing, "w") as stream:
        handler, record = Impatient(stream), logging.makeLogRecord({"msg": "x" * 999})
        for _ in range(2000):
            handler.emit(record)
        dropped = 2000 - reader.read(1 << 21).count(b"\n")
        handler.emit(record)
        assert reader.read(1 << 21).startswith(b"%d lines were dropped" % dropped)


@pytest.mark.parametrize("style", [Readable, Json])
def test_a_peers_text_cannot_break_a_log_line(style):
    record = logging.makeLogRecord({"msg": "got %s", "args": ("a\nb\x1b[2J",), "levelname": "INFO"})
    line = style().format(record)
    assert line.isprintable()
    assert "got a\\nb" in line


async def test_subscribers_that_hold_too_much_between_them_are_cut_off(rigged, dial):
    """Each joins at its own time, so each holds a snapshot of its own."""
    venue = rigged()
    maker = await dial.orders(venue)
    maker.pack(records(60_000, id=range(60_000), price=100, qty=1))
    await maker.done()
    feeds = []
    cut_offs = 'pricetime_cut_offs_total{port="feed",reason="too_slow"}'
    for _ in range(10):
        feeds.append(feed := await dial.feed(venue, m.SubscribeBook(1, 2), small_buffer=True))
        if isinstance(await feed.next(), m.Goodbye):
            feeds.pop()
    await soon(lambda: venue.metric(cut_offs))
    endings = [
        await feed.first(lambda each: isinstance(each, m.BookReady | m.Goodbye)) for feed in feeds
    ]
    assert m.BookReady(1, 2) in endings


def test_an_empty_folder_name_does_not_turn_the_journal_off():
    done = pricetime("serve", "--data", "", "--port", 0, "--feed-port", 0, "--http-port", 0)
    assert done.returncode == 2
    assert "--data: it is empty" in done.stderr


def test_a_journal_url_does_not_leave_a_folder_behind(venue):
    venue.kill()
    venue.command += ["--journal", f"nats://127.0.0.1:{free_ports(1)[0]}"]
    assert "pricetime journal move" in refusal(venue)


async def test_a_primary_whose_matching_is_stuck_gives_up_its_lease(rigged, start, dial, tmp_path):
    with Nodes(tmp_path, free_ports(1)) as nodes:
        primary = rigged("journal.snapshot_commands = 1", "--journal", nodes.url, data=False)
        standby = start("", "--journal", nodes.url, data=False)
        wire = await dial.orders(primary)
        answered = await wire.ask(m.Cancel, 1)  # matching may stick before it takes another
        (tmp_path / "stick").touch()
        while standby.health()["role"] != "primary":
            if not wire.writer.is_closing():
                wire.send(m.Cancel(wire.number(), 1))
            await asyncio.sleep(0.1)
        answered += reports_in(await wire.rest())
        again = await dial.resume(standby, wire, 1)
        assert (await again.answers())[: len(answered)] == answered


async def test_a_relay_that_has_lost_nats_says_so_and_sends_its_subscribers_away(
    start, dial, tmp_path
):
    with Nodes(tmp_path, free_ports(1)) as nodes:
        start("journal.lease_s = 1", "--journal", nodes.url, data=False)
        options = "journal.lease_s = 1", "--journal", nodes.url
        program = rigged_program(tmp_path)
        relay = VenueProcess(tmp_path / "relay", *options, data=False, program=program)
        place = relay.command.index("serve")
        relay.command[place] = "relay"
        del relay.command[place + 3 : place + 5]  # --port
        with relay:
            feed = await dial.feed(relay)
            nodes.kill(0)
            assert (await feed.goodbye()).reason == "not_primary"
            assert relay.get("/health")[0] == 503
            nodes.start(0)
            await soon(lambda: relay.get("/health")[0] == 200)
            await asyncio.sleep(0.5)
            await dial.feed(relay)
