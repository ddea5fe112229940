"""Both clients against a real venue."""

import asyncio
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import numpy as np
import pytest

from pricetime.clients import COMMAND, AsyncClient, Client, ClientError
from pricetime.clients.core.outbox import WINDOW
from pricetime.engine.codes import Action, Event
from tests.venues import eventually


def summary(outcome):
    return outcome.status, outcome.filled, outcome.leaves, outcome.reason


def test_one_call_gives_an_orders_outcome(maker, taker, symbol):
    resting = maker.sell(symbol, 10, "100.25")
    assert summary(resting) == ("open", 0, 10, "")
    bought = taker.buy(symbol, 4, "market")
    assert summary(bought) == ("filled", 4, 0, "")
    assert [(f.price, f.qty, f.detail) for f in bought.fills] == [(Decimal("100.25"), 4, "taker")]
    assert summary(taker.buy(symbol, 1, 101, post_only=True)) == ("rejected", 0, 0, "would_cross")
    assert summary(taker.buy(symbol, 7, 101, tif="fok")) == ("cancelled", 0, 0, "killed")
    assert summary(taker.buy("NOPE", 1, 1)) == ("rejected", 0, 0, "unknown_symbol")
    assert summary(maker.reduce(resting.id, 1)) == ("open", 0, 5, "")
    assert summary(maker.modify(resting.id, price=101, total_qty=7)) == ("open", 0, 3, "")
    assert summary(taker.buy(symbol, 5, 101, tif="ioc")) == ("cancelled", 3, 0, "unfilled")
    assert summary(maker.cancel(resting.id)) == ("rejected", 0, 0, "unknown_order")
    assert summary(maker.cancel_all()) == ("done", 0, 0, "")
    events = [report.event for report in maker.reports(timeout_s=0)]
    assert events == ["accepted", "fill", "reduced", "modified", "fill", "rejected"]


def test_an_outcome_counts_only_its_own_side_of_a_self_trade(maker, symbol):
    maker.sell(symbol, 3, 1)
    outcome = maker.buy(symbol, 5, 1)
    assert (summary(outcome), len(outcome.reports)) == (("open", 3, 2, ""), 3)


def test_queries_say_which_report_they_follow(maker, symbol):
    maker.pipeline.sell(symbol, 10, "1.50", id=1, display=4, stp="decrement")
    last = maker.buy(symbol, 2, "market", id=2, stop=9, trigger="quote").reports[-1].seq
    orders, depth, (stop, seq) = maker.open_orders(), maker.depth(symbol), maker.order(2)
    assert orders.seq == depth.seq == seq == last
    iceberg = next(order for order in orders if order.id == 1)
    assert (len(orders), iceberg.leaves, iceberg.display, iceberg.stp) == (2, 10, 4, "decrement")
    assert (stop.price, stop.stop, stop.trigger) == (None, 9, "quote")
    assert (depth.bids, depth.asks, depth.phase) == ([], [(Decimal("1.5"), 4)], "continuous")
    assert maker.order(3) == (None, last)
    with pytest.raises(ValueError, match="no instrument 'NOPE'"):
        maker.depth("NOPE")


def test_an_order_expires_at_its_time(maker, symbol):
    order = maker.buy(symbol, 1, 1, expire_ns=time.time_ns() + 4 * 10**9)
    assert order.status == "open"
    last = next(report for report in maker.reports(30) if report.event != "accepted")
    assert (last.id, last.event, last.detail) == (order.id, "cancelled", "expired")


def test_a_sweep_is_one_outcome_however_many_frames_it_takes(maker, taker, symbol):
    commands = np.zeros(20_000, COMMAND)
    commands["id"], commands["instrument"] = np.arange(20_000), maker.instruments[symbol].number
    commands["price"] = commands["qty"] = 1
    maker.process(commands)
    assert summary(taker.sell(symbol, 20_001, "market")) == ("cancelled", 20_000, 0, "unfilled")


def test_only_an_operator_runs_the_venue(shared_venue, maker, symbol):
    assert maker.halt(symbol).reason == "not_permitted"
    with Client(shared_venue.address, account="operator") as operator:
        assert operator.auction(symbol).status == "done"
        maker.buy(symbol, 5, 2), maker.sell(symbol, 3, 2)
        depth = maker.depth(symbol)
        assert (depth.phase, depth.indicative_price, depth.indicative_qty) == ("auction", 2, 3)
        operator.resume(symbol)
        operator.disable_account(maker.account)
        assert (maker.open_orders(), maker.buy(symbol, 1, 1).reason) == ([], "account_disabled")
        operator.enable_account(maker.account)
        operator.add_instrument(f"{symbol}.B", "0.01", 1, max_qty=5)
        assert f"{symbol}.B" in operator.instruments
    eventually(lambda: f"{symbol}.B" in maker.instruments)
    assert maker.buy(f"{symbol}.B", 6, 1).reason == "bad_quantity"


def test_automatic_ids_do_not_meet_those_of_an_earlier_run(shared_venue, symbol):
    for run in range(1, 4):
        with Client(shared_venue.address, account=symbol) as client:
            assert client.buy(symbol, 1, 1).status == "open"
            assert len(client.open_orders()) == run


def test_leaving_a_block_waits_for_what_was_pipelined(shared_venue, symbol):
    with Client(shared_venue.address, account=symbol) as client:
        sent = [client.pipeline.buy(symbol, 1, 1) for _ in range(2000)]
    assert all(each.result().status == "open" for each in sent)
    with pytest.raises(ClientError, match="closed"):
        client.cancel_all()


def test_packed_commands_of_any_length_mix_with_single_ones(maker, symbol):
    commands = np.zeros(WINDOW + 20_000, COMMAND)
    commands["id"] = np.arange(len(commands)) // 2
    commands["action"][1::2] = Action.CANCEL
    for field, value in ("price", 5), ("qty", 1), ("instrument", maker.instruments[symbol].number):
        commands[field][::2] = value
    before = maker.pipeline.buy(symbol, 7, 1)
    batch = maker.pipeline.process(commands)
    assert maker.cancel(before.id).reports[0].qty == before.result().leaves == 7
    reports = batch.result()
    assert np.array_equal(reports["id"], commands["id"])
    assert set(reports["event"][1::2]) == {Event.CANCELLED}
    assert len(maker.process(commands[:0])) == 0
    commands["account"] = 1
    with pytest.raises(ValueError, match="leave `account` zero"):
        maker.process(commands)


def test_a_poll_for_reports_finds_those_of_the_call_before_it(maker, symbol):
    for count in 1, 1, 2, 1, 300, 1:
        ids = [maker.buy(symbol, 1, 1).id for _ in range(count)]
        assert [report.id for report in maker.reports(timeout_s=0)] == ids
        assert list(maker.reports(timeout_s=0)) == []


def test_threads_may_share_a_client(maker, symbol):
    with ThreadPoolExecutor(4) as pool:
        outcomes = pool.map(lambda qty: maker.buy(symbol, qty, 1), range(1, 201))
        assert [outcome.leaves for outcome in outcomes] == list(range(1, 201))


async def test_pipelining_beyond_the_window_answers_every_request(shared_venue, symbol):
    async with AsyncClient(shared_venue.address, account=symbol) as client:
        reports = client.reports(timeout_s=0)
        for _ in range(WINDOW // 2 + 1000):
            last = client.cancel(client.buy(symbol, 1, 1).id)
        await client.drain()
        assert (await last).status == "cancelled"
        assert [report.seq async for report in reports] == list(range(1, WINDOW + 2001))


async def test_cancelling_a_wait_harms_neither_the_request_nor_the_client(shared_venue, symbol):
    async with AsyncClient(shared_venue.address, account=symbol) as client:
        order, query = client.buy(symbol, 3, 1), client.open_orders()
        waits = [
            *map(asyncio.ensure_future, (order, query, client.flush(), anext(client.reports())))
        ]
        survivor = asyncio.ensure_future(order)
        await asyncio.sleep(0)
        assert all(wait.cancel() for wait in waits)
        assert (await survivor).leaves == (await order).leaves == (await query)[0].leaves == 3
        assert (await anext(client.reports())).id == order.id


async def test_a_call_before_connecting_says_what_to_do():
    with pytest.raises(ClientError, match="async with"):
        AsyncClient("127.0.0.1:1", account="maker").cancel_all()


UNDER_GEVENT = """
from gevent import monkey; monkey.patch_all()
import sys, gevent
from pricetime.clients import Client, Feed

address, feed_address, symbol = sys.argv[1:]

def trade(n):
    with Client(address, account=f"{symbol}.{n}") as client:
        for _ in range(10):
            client.pipeline.sell(symbol, 1, 1)
            assert client.buy(symbol, 1, 1).status in ("open", "filled")

with Feed(feed_address) as feed:
    feed.subscribe_trades()
    users = [gevent.spawn(trade, n) for n in range(5)]
    print(len(list(zip(range(50), feed.events(30)))))
    gevent.joinall(users, raise_error=True)
"""


def test_the_blocking_clients_work_under_gevent(shared_venue, symbol):
    where = shared_venue.address, shared_venue.feed_address, symbol
    command = [sys.executable, "-P", "-c", UNDER_GEVENT, *where]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stdout, done.stderr) == (0, "50\n", "")
