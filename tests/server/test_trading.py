import time

import numpy as np
import pytest
from msgspec.structs import replace

from pricetime.engine import BookConfig, Venue
from pricetime.engine.codes import Action, Flag, Phase, TimeInForce
from pricetime.protocol import messages as m
from tests.server.wire import BUY, SELL, as_reports, records, reports_in, words


def random_flow(rng, count, book):
    """The same requests as messages (less their numbers) and as records."""
    messages, commands = [], records(count, instrument=book)
    for row in commands:
        id_, side, qty = (int(rng.integers(*span)) for span in ((300,), (2,), (0, 30)))
        price, kind = int(rng.integers(90, 111)), rng.random()
        if kind < 0.6:
            tif, stp = int(rng.choice([0, 0, 0, 1, 2])), int(rng.choice([0, 0, 1, 2, 3, 4]))
            market, post_only, has_stop, has_display = (rng.random(4) < 0.1).tolist()
            stop, display = 200 - price if has_stop else None, 3 if has_display else None
            trigger = id_ % 2 * has_stop
            terms = tif, post_only, stp, display, stop, trigger
            messages.append((m.Add, id_, book, side, None if market else price, qty, *terms))
            fields = {"side": side, "price": 0 if market else price, "order_type": market}
            fields |= {"tif": tif, "post_only": post_only, "stp": stp, "trigger": trigger}
            fields |= {"stop": stop or 0, "display": display or 0}
            fields["flags"] = Flag.STOP * has_stop + Flag.DISPLAY * has_display
        elif kind < 0.75:
            messages.append((m.Cancel, id_))
            fields = {"action": Action.CANCEL, "instrument": 0}
        elif kind < 0.83:
            messages.append((m.Modify, id_, price, qty, book))
            fields = {"action": Action.MODIFY, "price": price}
        elif kind < 0.9:
            messages.append((m.Modify, id_, None, None, book, None, qty))
            fields = {"action": Action.MODIFY, "flags": Flag.KEEP_PRICE | Flag.TOTAL_QTY}
        elif kind < 0.995:
            messages.append((m.Reduce, id_, qty, book))
            fields = {"action": Action.REDUCE}
        else:
            messages.append((m.CancelAll, book, side))
            fields = {"action": Action.CANCEL_ALL, "side": side, "flags": Flag.ONE_SIDE}
        for name, value in {"id": id_, "qty": qty, **fields}.items():
            row[name] = value
    return messages, commands


@pytest.mark.parametrize("packed", [False, True])
async def test_the_wire_gives_the_reports_of_the_embedded_engine(shared, dial, packed):
    book, engine = await dial.new_book(shared), Venue(100_000)
    for _ in range(book):
        engine.add_instrument(BookConfig(10_000, min_price_tick=1))
    trades_before = (await dial.feed(shared)).welcome.next_trade - 1
    wires, rng = [await dial.orders(shared) for _ in range(3)], np.random.default_rng(1)
    heard, expected = [[] for _ in wires], []
    for turn in range(30):
        wire, (messages, commands) = wires[turn % 3], random_flow(rng, 200, book)
        if packed:
            wire.pack(commands)
        else:
            wire.send(*(kind(wire.number(), *fields) for kind, *fields in messages))
        heard[turn % 3] += await wire.answers()
        commands["account"] = turn % 3
        expected.append(engine.process(commands))

    rows = np.concatenate(expected)
    rows["trade"][rows["trade"] > 0] += trades_before
    for account, wire in enumerate(wires):
        wire.send(m.GetOrders(1))
        reports = heard[account] + reports_in(await wire.until(m.OrdersEnd))
        assert {"triggered", "modified", "fill maker", "cancelled mass"} < set(words(reports))
        own = as_reports(rows[rows["account"] == account], 1)
        assert [replace(report, time_ns=0) for report in reports] == own


async def test_a_client_that_has_stopped_sending_still_gets_its_answers(shared, dial):
    wire = await dial.orders(shared)
    wire.pack(records(100_000, action=Action.CANCEL))
    wire.writer.write_eof()
    messages = await wire.rest()
    assert len(reports_in(messages)) == 100_000
    assert messages[-1] == m.Done(100_000)


async def test_a_request_sent_again_is_applied_once(shared, dial):
    book, wire = await dial.new_book(shared), await dial.orders(shared)
    orders = records(5, id=range(1, 6), instrument=book, price=100, qty=1)
    wire.send(*[m.Add(1, 1, book, BUY, 100, 1)] * 2, m.Packed(1, orders[:3].tobytes()))
    wire.send(m.Packed(1, orders[:2].tobytes()), m.SetPhase(2, book, 2), m.Packed(4, b""))
    wire.pack(orders)
    reports = await wire.answers()
    assert words(reports) == ["accepted"] * 5
    assert [(report.request, report.id) for report in reports] == [(n, n) for n in range(1, 6)]


async def test_queries_say_which_report_and_which_update_they_follow(shared, dial):
    book = await dial.new_book(shared)
    wire, feed = await dial.orders(shared), await dial.feed(shared, m.SubscribeBook(book, 1))
    await feed.until(m.BookReady)
    wire.send(
        m.Add(1, 1, book, SELL, 101, 10, display=4),
        m.Add(2, 2, book, BUY, 101, 1),
        m.GetOrder(70, 1),
        m.Add(3, 3, book, BUY, None, 5, stop=200),
        m.Add(4, 4, book, BUY, 99, 2, post_only=True),
        m.GetDepth(71, book),
        m.GetOrders(72),
        m.Cancel(5, 4),
    )
    wire.number(5)
    messages = [each for each in await wire.done() if not isinstance(each, m.Done)]
    iceberg = m.OpenOrder(1, book, SELL, 101, 9, 1, 0, False, 0, 4, None, 0, 0)
    assert [each.seq if isinstance(each, m.Report) else each for each in messages] == [
        *(1, 2, 3, 4, iceberg, m.OrdersEnd(70, 4), 5, 6),
        m.Depth(71, 6, book, 3, Phase.CONTINUOUS, [(99, 2)], [(101, 3)], 101, None, 0),
        m.OpenOrder(4, book, BUY, 99, 2, 0, 0, True, 0, None, None, 0, 0),
        m.OpenOrder(3, book, BUY, None, 5, 0, 0, False, 0, None, 200, 0, 0),
        *(iceberg, m.OrdersEnd(72, 6), 7),
    ]
    update = await feed.first(lambda each: each.seq == 3)
    assert (update.price, update.qty) == (99, 2)


async def test_the_depth_of_no_instrument_holds_no_prices(shared, dial):
    wire = await dial.orders(shared)
    wire.send(m.GetDepth(1, -4))
    assert await wire.next() == m.Depth(1, 0, 0, 0, 0, [], [], None, None, 0)


async def test_more_queries_than_may_be_open_are_all_answered_in_order(shared, dial):
    wire = await dial.orders(shared)
    wire.send(*(m.GetOrders(n) if n % 50 == 0 else m.GetOrder(n, 1) for n in range(200)))
    assert [(await wire.next()).query for _ in range(200)] == list(range(200))


async def test_orders_expire_by_the_servers_clock_with_nothing_else_going_on(shared, dial):
    book, wire = await dial.new_book(shared), await dial.orders(shared)
    now_ns = time.time_ns()
    expiries = [now_ns + 3600 * 10**9, now_ns + 42 * 10**8, now_ns + 4 * 10**9]
    for id_, expire_ns in enumerate(expiries):
        wire.add(id_, book, BUY, 100, 1, tif=TimeInForce.GTD, expire_ns=expire_ns)
    assert words(await wire.answers()) == ["accepted"] * 3
    for id_ in (2, 1):
        report = await wire.next()
        assert (words([report]), report.id, report.request) == (["cancelled expired"], id_, 0)
        assert report.time_ns >= expiries[id_]


async def test_a_breaker_auction_ends_by_the_servers_clock(shared, dial):
    book = await dial.new_book(shared, band_percent="5", reference_price="100", auction_s="0.3")
    feed = await dial.feed(shared, m.SubscribeTrades(), m.SubscribeBook(book, 0))
    await feed.until(m.BookReady)
    wire = await dial.orders(shared)
    wire.add(1, book, SELL, 120, 1)
    wire.add(2, book, BUY, 120, 1)
    auction = await feed.first(m.Status)
    assert (auction.phase, auction.until_ns - auction.time_ns) == (Phase.AUCTION, 3 * 10**8)
    trade = await feed.first(m.Trade)
    assert (trade.price, trade.side) == (120, None)
    assert trade.time_ns >= auction.until_ns
    await feed.until(lambda each: isinstance(each, m.Status) and each.phase == Phase.CONTINUOUS)


async def test_only_an_operator_may_operate(shared, dial):
    book, wire = await dial.new_book(shared), await dial.orders(shared)
    for kind, *fields in [
        (m.SetPhase, book, Phase.HALTED),
        (m.ManageAccount, wire.name, Action.DISABLE),
        (m.AddInstrument, {"symbol": "MINE", "tick": "1", "lot": "1"}),
    ]:
        assert words(await wire.ask(kind, *fields)) == ["rejected not_permitted"]
    assert words(await wire.ask(m.Add, 1, book, BUY, 100, 1)) == ["accepted"]


async def test_an_operator_halts_books_and_stops_accounts(shared, dial):
    book = await dial.new_book(shared)
    operator, wire = await dial.orders(shared, "operator"), await dial.orders(shared)

    async def outcome_after(kind, *fields):
        assert await operator.ask(kind, *fields) == []
        return words(await wire.ask(m.Add, 1, book, BUY, 100, 1))

    assert await outcome_after(m.SetPhase, book, Phase.HALTED) == ["rejected not_in_phase"]
    assert await outcome_after(m.SetPhase, book, Phase.CONTINUOUS) == ["accepted"]
    for action, outcome in [
        (Action.CANCEL_ACCOUNT, ["cancelled operator", "accepted"]),
        (Action.DISABLE, ["cancelled operator", "rejected account_disabled"]),
        (Action.ENABLE, ["accepted"]),
    ]:
        assert await outcome_after(m.ManageAccount, wire.name, action) == outcome


async def test_an_operators_mistakes_are_rejections(shared, dial):
    operator = await dial.orders(shared, "operator")
    for why, kind, *fields in [
        ("bad_order", m.SetPhase, 1, 9),
        ("unknown_symbol", m.SetPhase, 60_000, 0),
        ("bad_order", m.ManageAccount, "operator", Action.TIME),
        ("unknown_account", m.ManageAccount, "nobody", Action.DISABLE),
        ("bad_instrument", m.AddInstrument, {"symbol": "DEMO", "tick": "1", "lot": "1"}),
        ("bad_instrument", m.AddInstrument, {"symbol": "NEW", "tick": "0", "lot": "1"}),
    ]:
        assert words(await operator.ask(kind, *fields)) == [f"rejected {why}"]
