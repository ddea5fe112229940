"""Whatever one client sends costs that client its connection at most."""

import asyncio
import random

import numpy as np
import pytest

from pricetime.engine.codes import Action
from pricetime.engine.controls import Control
from pricetime.protocol import messages as m
from tests.server.junk import BAD_FRAMES, REQUESTS, SEEDS, mutated, wild_message, wild_records
from tests.server.wire import BUY, SELL, encoded, framed, records, reports_in, soon, words


@pytest.mark.parametrize("case", BAD_FRAMES)
async def test_a_bad_frame_ends_its_connection_with_a_reason_and_no_other(shared, dial, case):
    data, cause = BAD_FRAMES[case]
    bystander = await dial.orders(shared)
    strangers = [await dial.port(shared.port), await dial.port(shared.feed_port)]
    for wire in [*strangers, await dial.orders(shared), await dial.feed(shared)]:
        wire.writer.write(data)
        goodbye = await wire.goodbye()
        assert goodbye.reason == "bad_frame"
        assert cause in goodbye.text
    assert words(await bystander.ask(m.Cancel, 1)) == ["rejected unknown_order"]


async def test_frames_before_a_bad_one_are_answered_and_none_of_it_is_applied(shared, dial):
    book, wire = await dial.new_book(shared), await dial.orders(shared)
    good = encoded(m.Add(1, 1, book, BUY, 100, 1))
    wire.writer.write(good + encoded(m.Add(2, 2, book, BUY, 100, 1), [99]) + bytes(1 << 20))
    messages = await wire.rest()
    assert words(reports_in(messages)) == ["accepted"]
    assert messages[-1].reason == "bad_frame"
    assert (await dial.orders(shared, wire.name)).welcome.next_request == 2


async def test_a_half_sent_frame_is_named_when_the_sender_stops(shared, dial):
    for wire in [await dial.port(shared.port), await dial.orders(shared), await dial.feed(shared)]:
        wire.writer.write(encoded(m.Ack())[:-1])
        wire.writer.write_eof()
        assert "in the middle of a frame" in (await wire.goodbye()).text


async def test_a_stranger_may_send_only_a_small_frame(shared, dial):
    wire = await dial.port(shared.port)
    wire.writer.write((4097).to_bytes(4))
    assert "limit of 4096" in (await wire.goodbye()).text


async def test_frames_sent_a_byte_at_a_time_are_understood(shared, dial):
    wire = await dial.port(shared.port)
    for byte in encoded(m.Login(1, "trickle")) + encoded(m.Cancel(1, 5)):
        wire.writer.write(bytes([byte]))
        await asyncio.sleep(0.001)
    assert words(reports_in(await wire.until(m.Done))) == ["rejected unknown_order"]


@pytest.mark.parametrize(
    ("port", "messages", "reason"),
    [
        ("port", [m.Cancel(1, 1)], "bad_message"),
        ("port", [m.Ack()], "bad_message"),
        ("port", [m.Login(2, "future")], "bad_version"),
        ("port", [m.Login(1, "=formula")], "bad_login"),
        ("port", [m.Login(1, "twice"), m.Login(1, "twice")], "bad_message"),
        ("port", [m.Login(1, "ahead"), m.Cancel(2, 1)], "bad_message"),
        ("port", [m.Login(1, "zero"), m.Cancel(0, 1)], "bad_message"),
        ("port", [m.Login(1, "ahead"), m.Packed(2, bytes(64))], "bad_message"),
        ("port", [m.Login(1, "ahead"), m.SetPhase(2, 1, 0)], "bad_message"),
        ("port", [m.Login(1, "ragged"), m.Packed(1, bytes(65))], "bad_message"),
        ("port", [m.FeedLogin(1)], "bad_frame"),
        ("feed_port", [m.Login(1, "lost")], "bad_frame"),
        ("feed_port", [m.SubscribeTrades()], "bad_message"),
        ("feed_port", [m.FeedLogin(0)], "bad_version"),
        ("feed_port", [m.FeedLogin(1), m.SubscribeBook(0, 0)], "bad_message"),
        ("feed_port", [m.FeedLogin(1), m.SubscribeBook(2**64 - 1, 0)], "bad_message"),
        ("feed_port", [m.FeedLogin(1), m.SubscribeBook(1, 3)], "bad_message"),
        ("feed_port", [m.FeedLogin(1), *[m.SubscribeBook(1, 0)] * 2], "bad_message"),
        ("feed_port", [m.FeedLogin(1), *[m.SubscribeTrades()] * 2], "bad_message"),
        ("feed_port", [m.FeedLogin(1), *[[2]] * 2000], "bad_message"),
    ],
)
async def test_a_message_out_of_place_ends_the_connection(shared, dial, port, messages, reason):
    wire = await dial.port(getattr(shared, port))
    wire.send(*messages)
    assert (await wire.goodbye()).reason == reason


@pytest.mark.parametrize(
    ("change", "why"),
    [
        *(({"qty": qty}, "bad_quantity") for qty in (0, -1, 10**18 + 1, 2**64 - 1)),
        *(({"price": price}, "bad_price") for price in (0, -(2**63), 2**63 + 100)),
        *(({"instrument": number}, "unknown_symbol") for number in (-1, 9999, 65_537, 2**63)),
        *(({code: 256}, "bad_order") for code in ("side", "tif", "stp", "trigger")),
        ({"side": -1}, "bad_order"),
        ({"display": 0}, "bad_quantity"),
        ({"stop": 2**64 - 1}, "bad_price"),
        ({"expire_ns": 1}, "bad_order"),
        ({"tif": 3, "expire_ns": -5}, "bad_expiry"),
    ],
)
async def test_a_number_out_of_range_is_a_rejection(shared, dial, change, why):
    wire = await dial.orders(shared)
    order = {"id": 2**64 - 1, "instrument": 1, "side": BUY, "price": 100, "qty": 1} | change
    [report] = await wire.ask(m.Add, **order)
    assert (words([report]), report.id, report.request) == ([f"rejected {why}"], 2**64 - 1, 1)
    assert await wire.open_orders() == []


async def test_packed_records_get_every_check_and_are_answered_in_kind(shared, dial):
    book, wire = await dial.new_book(shared), await dial.orders(shared)
    commands = records(7, id=[1, 1, 3, 4, 5, 6, 7], instrument=book, price=100, qty=1)
    commands["qty"][2], commands["price"][3], commands["side"][4] = 0, -1, 2
    commands["instrument"][5], commands["reserved"][6] = 60_000, 1
    wire.pack(commands)
    messages = await wire.done()
    assert {type(message) for message in messages} == {m.PackedReports, m.Done}
    why = ["duplicate_id", "bad_quantity", "bad_price", "bad_order", "unknown_symbol", "bad_order"]
    assert words(reports_in(messages)) == ["accepted", *(f"rejected {each}" for each in why)]
    wire.send(m.Cancel(wire.number(), 1))
    assert {type(message) for message in await wire.done()} == {m.Report, m.Done}


async def test_no_account_can_see_or_touch_anothers_orders(shared, dial):
    book = await dial.new_book(shared)
    maker, other = await dial.orders(shared), await dial.orders(shared)
    maker.pack(records(1, id=7, instrument=book, side=SELL, price=100, qty=1))
    number = np.frombuffer((await maker.done())[0].records, np.uint16)[28]
    other.pack(records(2, id=7, action=[Action.CANCEL, Action.CANCEL_ALL], account=number))
    assert words(await other.answers()) == ["rejected not_permitted"] * 2
    assert words(await other.ask(m.Cancel, 7)) == ["rejected unknown_order"]
    assert await other.ask(m.CancelAll) == []
    other.send(m.GetOrder(5, 7))
    assert await other.next() == m.OrdersEnd(5, 3)
    assert [order.id for order in await maker.open_orders()] == [7]


@pytest.mark.parametrize("name", [None, "operator"])
async def test_a_packed_record_cannot_carry_a_control(shared, dial, name):
    book, wire = await dial.new_book(shared), await dial.orders(shared, name)
    phases = [Action.HALT, Action.AUCTION, Action.RESUME]
    actions = [each for each in range(5, 256) if not (name and each in phases)]
    assert {*Control, Action.TIME} < set(actions)
    wire.pack(records(len(actions), action=actions, instrument=book, id=1, time_ns=2**62))
    reports = await wire.answers()
    assert words(reports) == [
        "rejected not_permitted" if 8 <= each <= 13 else "rejected bad_order" for each in actions
    ]
    assert reports[-1].time_ns < 2**62


async def test_connections_reset_at_any_moment_harm_nothing_and_leak_nothing(start, dial):
    venue = start()
    before = venue.metric("pricetime_process_open_fds")
    openings = [
        (venue.port, encoded(m.Login(1, "maker", cancel_on_disconnect=True), m.GetOrders(1))),
        (venue.port, encoded(m.Login(1, "="))),
        (venue.port, b"junk"),
        (venue.feed_port, encoded(m.FeedLogin(1), m.SubscribeBook(1, 2), m.SubscribeTrades(1))),
        (venue.http_port, b"GET /health HTTP/1.1\r\n\r\n"),
    ]
    rng = random.Random(0)
    for _ in range(500):
        port, data = rng.choice(openings)
        wire = await dial.port(port)
        wire.writer.write(data[: rng.choice([0, 5, None, None, None])])
        await asyncio.sleep(rng.choice([0, 0, 0, 0.001]))
        rng.choice([wire.reset, wire.writer.close])()
    while venue.metric("pricetime_process_open_fds") > before + 1:  # an earlier scrape's
        await asyncio.sleep(0.05)
    await soon(lambda: not venue.metric('pricetime_connections{port="orders"}'))
    await soon(lambda: not venue.metric('pricetime_connections{port="feed"}'))
    assert venue.stop() == 0


@pytest.mark.parametrize("seed", SEEDS)
async def test_fuzz_a_live_server_and_its_replay(start, dial, seed):
    venue, rng = start(), random.Random(seed)
    watcher = await dial.feed(venue, *(m.SubscribeBook(1, channel) for channel in range(3)))
    watching = asyncio.create_task(watcher.rest())
    wire = await dial.orders(venue)
    wire.pack(wild_records(seed, 20_000))
    reports = await wire.answers()
    assert [report.seq for report in reports] == list(range(1, len(reports) + 1))
    assert {"fill maker", "rejected not_permitted", "rejected bad_order"} < set(words(reports))

    operator = await dial.orders(venue, "operator")
    for _ in range(2000):
        operator.send(wild_message(rng, rng.choice(REQUESTS), operator.number()))
    operator.send(*(wild_message(rng, rng.choice([m.GetOrder, m.GetDepth])) for _ in range(200)))
    await operator.ask(m.Cancel, 1)

    for _ in range(150):
        other = await dial.knock(venue)
        body = encoded(*(wild_message(rng, rng.choice(REQUESTS), n) for n in (1, 2)))[4:]
        other.writer.write(framed(mutated(rng, body)))
        other.writer.write_eof()
        assert isinstance((await other.rest())[0], m.Welcome)
    orders = await wire.open_orders()
    assert not watching.done()
    assert "Traceback" not in venue.output
    venue.restart()
    await watching
    assert await (await dial.orders(venue, wire.name)).open_orders() == orders
