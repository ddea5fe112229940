"""Clients in programs that fork, use several event loops, or simply end."""

import asyncio
import os
import subprocess
import sys
import textwrap
import threading

import pytest

from pricetime.clients import AsyncClient, AsyncFeed, Client
from tests.clients.cables import Cable
from tests.venues import eventually

PRELUDE = """
import asyncio, multiprocessing, os, sys
from pricetime.clients import AsyncClient, AsyncFeed, Client, ClientError, Feed
address, feed_address, symbol = sys.argv[1:]

def in_child(*calls):
    if not (pid := os.fork()):
        for call in calls:
            try:
                print(call())
            except ClientError as error:
                print(error.reason)
        sys.stdout.flush()
        os._exit(0)
    os.waitpid(pid, 0)
"""


@pytest.fixture
def command(shared_venue, symbol):
    where = shared_venue.address, shared_venue.feed_address, symbol
    python = sys.executable, "-P", "-W", "ignore::DeprecationWarning", "-c"
    return lambda script: [*python, PRELUDE + textwrap.dedent(script), *where]


@pytest.fixture
def run(command):
    def run(script):
        done = subprocess.run(command(script), capture_output=True, text=True, timeout=60)
        assert done.returncode == 0, done.stderr
        return done.stdout.split(), done.stderr

    return run


def test_a_forked_child_can_neither_use_nor_harm_its_parents_clients(run):
    script = """
    client, feed = Client(address, account=symbol), Feed(feed_address)
    client.buy(symbol, 1, 1)
    in_child(
        lambda: client.buy(symbol, 7, 1), lambda: client.pipeline.buy(symbol, 7, 1),
        client.open_orders, lambda: next(client.reports()), feed.subscribe_trades,
        lambda: next(feed.events()), client.close, feed.close,
        lambda: Client(address, account=symbol + ".child").cancel_all().status,
    )
    feed.subscribe_trades()
    print(client.sell(symbol, 2, 1).status, len(client.open_orders()), next(feed.events(30)).qty)

    async def main():
        async with AsyncClient(address, account=symbol + ".async") as client:
            async with AsyncFeed(feed_address) as feed:
                queued = client.buy(symbol, 3, "0.5")
                in_child(
                    client.cancel_all, feed.subscribe_trades, lambda: next(queued.__await__()),
                    lambda: asyncio.run(client.close()),
                )
                print((await queued).status, len(await client.open_orders()), feed.connected)
    asyncio.run(main())
    """
    blocking = ["forked"] * 6 + ["None", "None", "done", "open", "1", "1"]
    assert run(script) == ([*blocking, *["forked"] * 3, "None", "open", "1", "True"], "")


def test_a_fork_does_not_keep_a_dead_parents_connections_alive(start_venue):
    venue = start_venue("[limits]\nsilence_timeout_s = 600\n", data=False)
    script = """
    Client(address, account="a", cancel_on_disconnect=True).buy("DEMO", 1, 1)

    async def main():
        client = await AsyncClient(address, account="b", cancel_on_disconnect=True).connect()
        print((await client.buy("DEMO", 1, 1)).status, flush=True)
        if not os.fork():
            sys.stdin.read()
        os._exit(0)
    asyncio.run(main())
    """
    command = [sys.executable, "-P", "-c", PRELUDE + textwrap.dedent(script), venue.address, "", ""]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as parent:
        assert (parent.stdout.readline(), parent.wait()) == (b"open\n", 0)
        with Client(venue.address, account="c") as other:
            eventually(lambda: not other.depth("DEMO").bids)


def test_pipelined_orders_are_placed_however_a_program_ends(run, maker, symbol):
    script = """
    def send(client, price):
        for _ in range(1000):
            client.buy(symbol, 1, price)

    def work():
        send(Client(address, account=symbol + ".1").pipeline, 1)
    (worker := multiprocessing.get_context("fork").Process(target=work)).start()
    worker.join()

    async def main():
        send(await AsyncClient(address, account=symbol + ".2").connect(), 2)
    asyncio.run(main())

    send(Client(address, account=symbol + ".3").pipeline, 3)
    with Client(address, account=symbol + ".4") as client:
        send(client.pipeline, 4)
        sys.exit()
    """
    assert run(script) == ([], "")
    assert maker.depth(symbol).bids == [(4, 1000), (3, 1000), (2, 1000), (1, 1000)]


def test_requests_that_a_stopped_loop_never_sent_are_owned_up_to(run):
    script = """
    async def main():
        return await AsyncClient(address, account=symbol).connect()
    client = asyncio.new_event_loop().run_until_complete(main())
    client.buy(symbol, 1, 1), client.buy(symbol, 1, 1)
    """
    assert "2 requests were never answered" in run(script)[1]


def test_closing_with_requests_unanswered_says_so_once(shared_venue, symbol, caplog):
    with Cable(shared_venue.port) as cable:
        client = Client(cable.address, account=symbol)
        cable.plugged = False
        cable.cut()
        order = client.pipeline.buy(symbol, 1, 1)
        with pytest.raises(TimeoutError):
            order.result(0.05)
        client.close(), client.close()
    [message] = caplog.messages
    assert "1 request was never answered" in message


def test_a_closed_client_keeps_no_descriptor(shared_venue, symbol):
    before = set(os.listdir("/dev/fd"))  # noqa: PTH208
    with Client(shared_venue.address, account=symbol) as client:
        client.cancel_all()
    assert set(os.listdir("/dev/fd")) <= before  # noqa: PTH208


async def test_another_loop_is_refused_before_anything_is_sent(shared_venue, symbol):
    home = asyncio.new_event_loop()
    (thread := threading.Thread(target=home.run_forever)).start()

    async def at_home(call):
        async def job():
            return await call()

        return await asyncio.wrap_future(asyncio.run_coroutine_threadsafe(job(), home))

    async def hold_an_order():
        client.hold()
        return [client.buy(symbol, 1, 1)]

    client = AsyncClient(shared_venue.address, account=symbol, place={})
    feed = AsyncFeed(shared_venue.feed_address)
    try:
        await at_home(client.connect), await at_home(feed.connect)
        [order] = await at_home(hold_an_order)
        readers = (lambda: anext(client.reports())), (lambda: anext(feed.events()))
        for call in (
            client.cancel_all,
            client.connect,
            feed.subscribe_trades,
            lambda: order,
            *readers,
        ):
            with pytest.raises(RuntimeError, match="event loop on which it connected"):
                await call()
        assert client.next_request == order.request + 1
    finally:
        await client.close(), await feed.close()
        home.call_soon_threadsafe(home.stop)
        thread.join()
        home.close()
    assert not client.connected
