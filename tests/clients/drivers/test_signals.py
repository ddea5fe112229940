"""Ctrl-C and signal handlers, at every bytecode of a call."""

import asyncio
import itertools
import signal
import sys
import threading
from contextlib import suppress

import numpy as np
import pytest

from pricetime.clients import COMMAND, AsyncClient, Client, ClientError, Feed, Trade
from pricetime.clients.core.session import Session
from tests.clients.cables import Cable
from tests.venues import VenueProcess


def strike_everywhere(call, strike):
    """Repeats `call`, and runs `strike` one bytecode later each time, as a signal would."""

    def trace(frame, event, _):
        frame.f_trace_opcodes = True
        if event == "opcode" and next(steps) == point:
            struck.append(point)
            strike()
        return trace

    sys._getframe().f_trace_opcodes = True  # or Python 3.12 traces no opcodes the first time
    struck = []
    for point in itertools.count():
        steps = itertools.count()
        with suppress(KeyboardInterrupt):
            sys.settrace(trace)
            try:
                call()
            finally:
                sys.settrace(None)
        yield
        if point not in struck:
            assert point > 20
            return


def ctrl_c():
    raise KeyboardInterrupt


def one_packed(client, symbol):
    commands = np.zeros(1, COMMAND)
    commands["instrument"] = client.instruments[symbol].number
    commands["id"] = commands["price"] = commands["qty"] = 1
    return lambda: client.process(commands)["event"].tolist() == [0]


CALLS = {
    "order": lambda client, symbol: lambda: client.buy(symbol, 1, 1).status == "open",
    "pipelined": lambda client, symbol: lambda: client.pipeline.buy(symbol, 1, 1).result().leaves,
    "packed": one_packed,
    "query": lambda client, symbol: lambda: client.depth(symbol).symbol == symbol,
}


@pytest.fixture(scope="module")
def quick_venue(tmp_path_factory):
    with VenueProcess(tmp_path_factory.mktemp("quick"), data=False) as venue:
        yield venue


@pytest.mark.parametrize("kind", CALLS)
def test_ctrl_c_anywhere_in_a_call_leaves_the_client_whole(quick_venue, kind):
    with Cable(quick_venue.port) as cable, Client(cable.address, account=f"c.{kind}") as client:
        for _ in strike_everywhere(CALLS[kind](client, "DEMO"), ctrl_c):
            last = client.buy("DEMO", 2, 1)
            cancelled = client.cancel_all().reports
            assert last.leaves == 2
            assert sorted(report.qty for report in cancelled) in ([2], [1, 2])
        seqs = [report.seq for report in client.reports(0)]
        assert (seqs, cable.connections) == (list(range(1, len(seqs) + 1)), 1)


@pytest.mark.parametrize("kind", CALLS)
def test_a_handler_may_call_the_client_anywhere_in_another_call(quick_venue, kind):
    def handler():
        assert client.sell("DEMO", 7, 9).leaves == 7
        assert client.cancel_all(side="sell").reports[0].qty == 7

    with Client(quick_venue.address, account=f"h.{kind}") as client:
        call, results = CALLS[kind](client, "DEMO"), []
        for _ in strike_everywhere(lambda: results.append(call()), handler):
            assert results.pop()
            assert len(client.cancel_all().reports) == (kind != "query")


def test_an_interrupted_reader_misses_at_most_the_item_in_its_hand(quick_venue):
    with Client(quick_venue.address, account="r") as client, Feed(quick_venue.feed_address) as feed:
        feed.subscribe_trades()
        for read, number in (client.reports, "seq"), (feed.events, "number"):
            for _ in range(400):
                client.pipeline.buy("DEMO", 1, 5), client.pipeline.sell("DEMO", 1, 5)
            client.flush()
            last = getattr(next(read(30)), number)
            for _ in strike_everywhere(lambda read=read: next(read(30)), ctrl_c):
                last, before = getattr(next(read(30)), number), last
                assert last - before in (1, 2)


def test_closing_survives_ctrl_c_and_a_handler_that_closes_too(quick_venue):
    feeds = []
    for strike in ctrl_c, lambda: feeds[-1].close():
        feeds.append(Feed(quick_venue.feed_address))
        for _ in strike_everywhere(lambda: feeds[-1].close(), strike):
            feeds[-1].close()
            assert (feeds[-1].connected, list(feeds[-1])) == (False, [])
            feeds.append(Feed(quick_venue.feed_address))
        feeds[-1].close()


@pytest.fixture
def on_signal():
    """Sends this thread a real signal after a moment."""

    def arrange(handler, delay_s=0.05):
        signal.signal(signal.SIGUSR1, lambda *_: handler())
        target = threading.get_ident(), signal.SIGUSR1
        threading.Timer(delay_s, signal.pthread_kill, target).start()

    before = signal.getsignal(signal.SIGUSR1)
    yield arrange
    signal.signal(signal.SIGUSR1, before)


def test_a_real_signal_shuts_down_a_bot_that_waits_for_reports(maker, symbol, on_signal):
    maker.buy(symbol, 1, 1)
    on_signal(lambda: (maker.cancel_all(), maker.close()))
    assert [report.event for report in maker.reports()] == ["accepted", "cancelled"]


async def test_a_handler_may_queue_on_an_async_client_whose_loop_sleeps(
    shared_venue, symbol, on_signal
):
    async with AsyncClient(shared_venue.address, account=symbol) as client:
        await client.buy(symbol, 1, 1)
        on_signal(client.cancel_all)
        reports = client.reports(30)
        assert [(await anext(reports)).event for _ in range(2)] == ["accepted", "cancelled"]


def test_an_async_client_that_ctrl_c_stops_halfway_says_so(shared_venue, symbol, monkeypatch):
    with asyncio.Runner() as runner:
        client = runner.run(AsyncClient(shared_venue.address, account=symbol).connect())
        order = client.buy(symbol, 1, 1)
        monkeypatch.setattr(Session, "_take_reports", lambda *_: ctrl_c())
        with pytest.raises(KeyboardInterrupt):
            runner.get_loop().run_until_complete(order)
        with pytest.raises(ClientError, match="interrupted"):
            runner.get_loop().run_until_complete(order)


def test_trades_reach_a_feed_whose_subscription_was_interrupted(quick_venue):
    with Client(quick_venue.address, account="s") as client, Feed(quick_venue.feed_address) as feed:
        list(strike_everywhere(lambda: feed.subscribe_book("DEMO", "quotes"), ctrl_c))
        feed.subscribe_trades()
        client.buy("DEMO", 3, 5), client.sell("DEMO", 3, 5)
        assert next(each for each in feed.events(30) if isinstance(each, Trade)).qty == 3
