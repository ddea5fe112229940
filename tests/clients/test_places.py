"""Named connections, and programs that resume from a stored place, against real venues."""

import asyncio
import json
from itertools import islice

import pytest

from pricetime.clients import AsyncClient, Client, ClientError, temporary_name


def test_connections_share_an_accounts_orders_but_not_its_ids(shared_venue, maker, symbol):
    login = {"address": shared_venue.address, "account": maker.account}
    with (
        Client(**login, connection="bot") as bot,
        Client(**login, connection=temporary_name("look")) as looker,
    ):
        clients = maker, bot, looker
        orders = [client.buy(symbol, qty, 1) for qty, client in enumerate(clients, 1)]
        assert len({order.id for order in orders}) == 3
        assert [(order.leaves, len(order.reports)) for order in orders] == [(1, 1), (2, 1), (3, 1)]
        assert looker.cancel(orders[1].id).status == "cancelled"
        seen = [list(islice(client.reports(30), 4)) for client in clients]
        assert {tuple(report.seq for report in each) for each in seen} == {(1, 2, 3, 4)}
        assert [bool(report.request) for report in seen[1]] == [False, True, False, False]
        with Client(**login, connection="bot"), pytest.raises(ClientError, match="replaced"):
            list(bot.reports(30))
        assert len(maker.cancel_all().reports) == 2


def test_a_new_client_goes_on_from_a_stored_place_across_a_restart(start_venue):
    venue = start_venue("[limits]\nmin_reports_kept = 1\nheartbeat_s = 0.05\n")
    login = {"address": venue.address, "account": "a", "connection": "books"}
    stored, seqs = "{}", []
    for restart in False, True, False:
        with Client(**login, place=json.loads(stored)) as client:
            for _ in range(10_000):
                client.pipeline.buy("DEMO", 1, 1)
            seqs += [report.seq for report in islice(client.reports(30), 6000)]
            stored = json.dumps(client.place())
            client.acknowledge(json.loads(stored))
            assert next(client.reports(30)).seq == len(seqs) + 1  # read, but never stored
        if restart:
            venue.restart()
    assert seqs == list(range(1, 18_001))

    Client(**login).close()
    with pytest.raises(ClientError, match="replaced"):
        Client(**login, place=json.loads(stored))


async def test_requests_that_were_stored_before_a_crash_are_entered_once(shared_venue, symbol):
    login = {"address": shared_venue.address, "account": symbol, "connection": "gateway"}
    client, log = await AsyncClient(**login, place={}).connect(), {}
    client.hold()
    for quantities, is_acknowledged in ((1, 2), True), ((3, 4), False):
        log |= {client.buy(symbol, qty, 1).request: qty for qty in quantities}
        place = client.place()
        if is_acknowledged:
            client.acknowledge(place)
        await client.flush()
        await asyncio.sleep(0)
    await client.close()

    async with AsyncClient(**login, place=place) as client:
        unapplied = {number: qty for number, qty in log.items() if number >= client.next_request}
        assert list(unapplied.values()) == [3, 4]
        assert [client.buy(symbol, qty, 1).request for qty in unapplied.values()] == list(unapplied)
        await client.flush()
        assert {report.request: report.qty async for report in client.reports(0)} == log
