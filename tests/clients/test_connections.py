"""Logging in, staying connected and resuming, against real venues."""

import asyncio
import hashlib
import socket
import time
from itertools import islice

import numpy as np
import pytest
import trustme

from pricetime.clients import COMMAND, AsyncClient, AsyncFeed, Client, ClientError, Feed, Gap
from tests.clients.cables import Cable
from tests.venues import eventually, free_ports


def test_an_unreachable_venue_is_one_clear_error():
    address = f"127.0.0.1:{free_ports(1)[0]}"
    for connect in (lambda: Feed(address)), (lambda: asyncio.run(AsyncFeed(address).connect())):
        with pytest.raises(ClientError) as error:
            connect()
        assert str(error.value) == f"cannot reach {address} (connection refused)"


def test_the_wrong_port_is_not_retried(shared_venue):
    with pytest.raises(ClientError) as error:
        Client(shared_venue.feed_address, account="maker")
    assert error.value.reason == "bad_frame"
    assert "this is the feed port" in str(error.value)
    with pytest.raises(ClientError, match="this is the orders port"):
        Feed(shared_venue.address)


async def test_dead_and_silent_addresses_are_passed_over(shared_venue, symbol):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        ports = *free_ports(1), silent.getsockname()[1], shared_venue.port
        addresses = [f"127.0.0.1:{port}" for port in ports]
        blocking, client = await asyncio.gather(
            asyncio.to_thread(Client, addresses, account=f"{symbol}.b"),
            AsyncClient(addresses, account=symbol).connect(),
        )
    with blocking:
        blocking.sell(symbol, 1, 1)
    async with client:
        assert (await client.buy(symbol, 1, 1)).status == "filled"


def test_a_replaced_client_does_not_fight_back(shared_venue, maker, symbol):
    with Client(shared_venue.address, account=maker.account) as successor:
        with pytest.raises(ClientError) as error:
            list(maker.reports(30))
        assert error.value.reason == "replaced"
        with pytest.raises(ClientError, match="replaced"):
            maker.cancel_all()
        assert successor.buy(symbol, 1, 1).status == "open"


def test_tokens_and_tls_guard_both_ports(start_venue, tmp_path):
    authority, ca_file, pem = trustme.CA(), tmp_path / "ca.pem", tmp_path / "server.pem"
    authority.cert_pem.write_to_path(ca_file)
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(pem)
    token_hash = hashlib.sha256(b"secret").hexdigest()
    config = f'[[accounts]]\nname = "maker"\ntoken_hash = "sha256:{token_hash}"\n'
    venue = start_venue(config, "--tls-cert", pem, "--tls-key", pem)

    with pytest.raises(ClientError, match="certificate is not trusted"):
        Client(venue.address, account="maker", token="secret", tls=True)
    with pytest.raises(ClientError, match="token is wrong"):
        Client(venue.address, account="maker", token="guess", ca_file=ca_file)
    with pytest.raises(ValueError, match="cannot use the CA file"):
        Feed(venue.feed_address, ca_file=tmp_path / "missing.pem")
    commands = np.zeros(40_000, COMMAND)
    commands["id"], commands["price"], commands["qty"] = np.arange(40_000), 100, 1
    with Client(venue.address, account="maker", token="secret", ca_file=ca_file) as client:
        assert len(client.process(commands)) == 40_000
        client.sell("DEMO", 1, 1)

    async def first_trade():
        async with AsyncFeed(venue.feed_address, ca_file=ca_file) as feed:
            feed.subscribe_trades(1)
            return await anext(feed.events(30))

    assert asyncio.run(first_trade()).price == 1


def test_heartbeats_keep_an_idle_client_and_its_orders(start_venue):
    venue = start_venue("[limits]\nheartbeat_s = 0.1\nsilence_timeout_s = 5\n")
    with Client(venue.address, account="maker", cancel_on_disconnect=True) as client:
        client.buy("DEMO", 1, 1)
        time.sleep(6)
        assert len(client.open_orders()) == 1
    with Client(venue.address, account="taker") as other:
        eventually(lambda: not other.depth("DEMO").bids)


async def test_restarts_under_load_lose_and_double_nothing(venue):
    """Each pair of orders makes one trade and four reports."""
    pairs, sent = 3000, []
    async with (
        AsyncClient(venue.address, account="a") as one,
        AsyncFeed(venue.feed_address) as feed,
    ):
        feed.subscribe_trades()
        with Client(venue.address, account="b") as two:
            for number in range(1, pairs + 1):
                sent += one.sell("DEMO", number, 1), one.buy("DEMO", number, 1)
                last = two.pipeline.buy("DEMO", 1, "0.01")
                await one.drain()
                if number % 1000 == 500:
                    await sent[-900]
                    await asyncio.to_thread(venue.restart)
            assert last.result().status == "open"
            assert len(two.open_orders()) == pairs
            assert [report.seq for report in two.reports(0)] == list(range(1, pairs + 1))
        assert [(await each).status for each in sent] == ["open", "filled"] * pairs
        assert [report.seq async for report in one.reports(0)] == list(range(1, 4 * pairs + 1))
        events = feed.events(30)
        assert [(await anext(events)).qty for _ in range(pairs)] == list(range(1, pairs + 1))


def test_a_venue_that_lost_its_state_is_not_taken_for_the_same_one(start_venue):
    venue = start_venue(data=False)
    with Client(venue.address, account="maker") as client, Feed(venue.feed_address) as feed:
        venue.restart()
        for call in client.cancel_all, lambda: list(feed.events(30)):
            with pytest.raises(ClientError) as error:
                call()
            assert error.value.reason == "session_lost"


def test_requests_that_were_never_answered_fail_the_block(shared_venue, symbol):
    with (
        Cable(shared_venue.port) as cable,
        pytest.raises(ClientError, match=r"gave up after 0\.2 s"),
        Client(cable.address, account=symbol, retry_s=0.2) as client,
    ):
        cable.plugged = False
        cable.cut()
        client.pipeline.buy(symbol, 1, 1)


def test_beyond_retention_come_a_gap_and_the_open_orders(start_venue):
    venue = start_venue(
        "[limits]\nmin_reports_kept = 1\nmax_reports_kept = 1000\ntrades_kept = 9\n"
    )
    with (
        Cable(venue.port) as cable,
        Client(cable.address, account="maker") as maker,
        Client(venue.address, account="taker") as taker,
    ):
        maker.sell("DEMO", 100_000, 1)
        cable.plugged = False
        cable.cut()
        commands = np.zeros(500, COMMAND)
        commands["price"], commands["qty"] = 100, 1
        for _ in range(140):
            taker.process(commands)
        cable.plugged = True
        accepted, gap, after = islice(maker.reports(30), 3)
        assert (accepted.seq, gap.first, after.seq) == (1, 2, gap.next)
        assert [order.leaves for order in gap.orders] == [30_000]
        assert maker.cancel_all().reports[0].qty == 30_000
    with Feed(venue.feed_address) as feed:
        feed.subscribe_trades(1)
        gap, trade = islice(feed, 2)
        assert gap == Gap(1, trade.number)
