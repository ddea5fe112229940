import asyncio
import signal
import ssl
import time
from contextlib import AsyncExitStack

import aiohttp
import pytest
import trustme

from pricetime.clients import AsyncClient
from pricetime.clients.lobby import MAX_WAITING
from pricetime.clients.web.account import MAX_LISTED_ORDERS, MAX_UNSENT_REPORTS
from pricetime.clients.web.gateway import MAX_REQUEST_BYTES, MAX_VISITORS, is_own_host
from pricetime.clients.web.market import MAX_LAG_S
from pricetime.clients.web.visitor import TURN_S
from pricetime.protocol.tokens import hash_token
from tests.cli.commands import run
from tests.clients.web.gateways import DONE, crossing_orders, visit

BUY = {"symbol": "DEMO", "side": "buy", "qty": "10", "price": "99.50"}
LARGEST_ID = str(2**64 - 1)


@pytest.fixture
def web(venue, start_web):
    return start_web(venue)


async def test_a_watcher_gets_the_book_earlier_trades_phases_and_new_listings(venue, start_web):
    async with AsyncClient(venue.address, account="operator") as client:
        client.sell("DEMO", 10, "100.25", display=3)
        await client.buy("DEMO", 1, "market")
        async with visit(start_web(venue)) as bot:
            listed = await bot.until("venue", lambda venue: venue["connected"])
            assert listed["instruments"] == [{"symbol": "DEMO", "tick": "0.01", "lot": "1"}]
            assert (await bot.ask("watch", symbol="NOPE"))["reason"] == "bad_request"
            assert await bot.ask("watch", symbol="DEMO") == DONE
            market = await bot.until("market", lambda market: market["live"] and market["trades"])
            assert (market["phase"], market["asks"]) == ("continuous", [["100.25", "2"]])
            assert [(t["price"], t["qty"], t["side"]) for t in market["trades"]] == [
                ("100.25", "1", "buy")
            ]
            [bar] = (await bot.until("bars", lambda bars: bars["bars"]))["bars"]
            assert bar[1:] == [*["100.25"] * 4, "1"]

            client.auction("DEMO")
            client.buy("DEMO", 2, "100.25")
            market = await bot.until("market", lambda market: market["indication"])
            assert market["phase"] == "auction"
            assert market["indication"] == {"price": "100.25", "qty": "2"}

            client.add_instrument("NEW", "5", "0.1")
            listed = await bot.until("venue", lambda venue: len(venue["instruments"]) == 2)
            assert listed["instruments"][1] == {"symbol": "NEW", "tick": "5", "lot": "0.1"}


async def test_a_bot_trades_with_exact_ids_and_decimals(web):
    price = "9999999999.99"
    async with visit(web, "maker") as maker, visit(web, "taker") as taker:
        reply = await maker.ask("order", **BUY, id=LARGEST_ID, post_only=True)
        assert (reply["status"], reply["id"], reply["leaves"]) == ("open", LARGEST_ID, "10")
        assert (await maker.ask("modify", id=LARGEST_ID, price=price))["status"] == "open"
        assert (await maker.ask("reduce", id=LARGEST_ID, qty="1"))["leaves"] == "9"
        reply = await taker.ask("order", symbol="DEMO", side="sell", qty="4", price="market")
        assert (reply["status"], reply["filled"]) == ("filled", "4")

        fill = await maker.until("report", lambda report: report["event"] == "fill")
        assert (fill["id"], fill["price"], fill["leaves"]) == (LARGEST_ID, price, "5")
        [order] = (await maker.until("orders", lambda o: o["seq"] == fill["seq"]))["orders"]
        assert (order["id"], order["filled"], order["post_only"]) == (LARGEST_ID, "4", True)

        assert (await maker.ask("cancel", id=LARGEST_ID))["status"] == "cancelled"
        assert (await maker.ask("cancel", id=LARGEST_ID))["reason"] == "unknown_order"


async def test_pipelined_requests_are_answered_in_order_and_the_newest_orders_listed(web):
    count = MAX_LISTED_ORDERS + 100
    async with visit(web, "maker") as bot:
        for ref in range(count):
            await bot.socket.send_json({"type": "order", "ref": ref, "id": str(ref), **BUY})
        listed = await bot.until("orders", lambda orders: orders["count"] == count)
        assert [int(order["id"]) for order in listed["orders"]] == list(range(count - 1, 99, -1))
        assert [(await bot.until("reply"))["ref"] for _ in range(count)] == list(range(count))


async def test_a_bad_request_names_its_cause_and_sends_nothing(web):
    mistakes = [
        ({"price": 99.5}, "price"),
        ({"price": "99.505"}, "not a multiple of the tick"),
        ({"price": ""}, "not a number"),
        ({"qty": "1,000"}, "not a number"),
        ({"id": str(2**64)}, "id must be"),
        ({"id": "-1"}, "id"),
        ({"expire_ns": "9" * 20}, "expire_ns must be"),
        ({"tif": "week"}, "tif must be"),
        ({"hidden": True}, "hidden"),
    ]
    async with visit(web) as bot:
        assert (await bot.ask("order", **BUY))["reason"] == "not_logged_in"
        assert await bot.ask("login", account="maker") == DONE
        assert (await bot.ask("login", account="other"))["reason"] == "bad_request"
        for change, cause in mistakes:
            answer = await bot.ask("order", **BUY | change)
            assert answer["reason"] == "bad_request" and cause in answer["text"]
        for data in b"", b"{", b"[]", b'{"type":"halt"}', b'{"ref":"\xff"}', b'{"x":' + b"[" * 4000:
            await bot.socket.send_bytes(data)
            assert (await bot.until("error"))["reason"] == "bad_request"
        await bot.ask("order", **BUY)
        first = await bot.until("report")
        assert (first["seq"], first["event"], first["price"]) == ("1", "accepted", "99.50")

        await bot.socket.send_str(" " * (MAX_REQUEST_BYTES + 1))
        async for _ in bot.socket:
            pass
        assert bot.socket.close_code == aiohttp.WSCloseCode.MESSAGE_TOO_BIG


async def test_a_login_needs_its_token_and_ends_when_replaced_or_left(start_venue, start_web):
    venue = start_venue(f'[[accounts]]\nname = "desk1"\ntoken_hash = "{hash_token("right")}"\n')
    web = start_web(venue)
    async with visit(web) as first:
        assert (await first.ask("login", account="desk1", token="wrong"))["reason"] == "bad_login"
        assert await first.ask("login", account="desk1", token="right") == DONE
        async with visit(web, "desk1", token="right", cancel_on_disconnect=True) as second:
            assert (await first.until("logged_out"))["reason"] == "replaced"
            assert (await first.ask("order", **BUY))["reason"] == "not_logged_in"
            await second.ask("order", **BUY)
            await first.ask("watch", symbol="DEMO")
            await first.until("market", lambda market: market["bids"])
            first.unread.clear()
        await first.until("market", lambda market: market["live"] and not market["bids"])
    assert "right" not in web.output


async def test_the_gateway_resumes_after_the_venue_restarts_and_holds_no_order(venue, web):
    async with visit(web, "maker") as bot:
        await bot.ask("watch", symbol="DEMO")
        await bot.ask("order", **BUY, id="1")
        await bot.until("venue", lambda venue: venue["connected"])
        bot.unread.clear()
        venue.kill()
        await bot.until("venue", lambda venue: not venue["connected"])
        assert (await bot.ask("order", **BUY, id="2"))["reason"] == "offline"
        bot.unread.clear()
        await asyncio.to_thread(venue.start)
        assert (await bot.until("market", lambda m: m["live"]))["bids"] == [["99.50", "10"]]
        while (answer := await bot.ask("cancel", id="1"))["reason"] == "offline":
            await asyncio.sleep(0.05)
        assert answer["status"] == "cancelled"


async def test_the_gateway_waits_for_a_venue_and_forgets_one_that_lost_its_state(
    start_venue, start_web
):
    venue = start_venue(data=False)
    venue.kill()
    web = start_web(venue)
    async with visit(web) as bot:
        assert (await bot.until("venue"))["connected"] is False
        assert (await bot.ask("login", account="maker"))["reason"] == "unreachable"
        await bot.ask("watch", symbol="DEMO")
        await asyncio.to_thread(venue.start)
        await bot.ask("login", account="maker")
        await bot.ask("order", **BUY)
        await bot.ask("order", **BUY | {"side": "sell"})
        await bot.until("market", lambda market: market["trades"])
        bot.unread.clear()
        await asyncio.to_thread(venue.restart)
        assert (await bot.until("logged_out"))["reason"] == "session_lost"
        await bot.until("market", lambda market: market["live"] and not market["trades"])
    assert f"cannot reach {venue.feed_address}" in web.output


async def test_a_flood_is_conflated_and_ends_at_the_venues_own_book(venue, web):
    trades = 20_000
    async with visit(web) as bot, AsyncClient(venue.address, account="flood") as client:
        start_s = time.monotonic()
        await bot.ask("watch", symbol="DEMO")
        client.process(crossing_orders(trades))
        await client.buy("DEMO", 7, "50.00")
        market = await bot.until("market", lambda market: ["50.00", "7"] in market["bids"])
        if not market["trades"] or market["trades"][0]["number"] != str(trades):
            market = await bot.until("market", lambda m: str(trades) in str(m["trades"][:1]))
        assert (market["bids"], market["asks"]) == ([["50.00", "7"]], [])
        earlier = sum(message["type"] == "market" for message in bot.unread)
        assert earlier <= 2 + (time.monotonic() - start_s) / TURN_S


async def test_a_gateway_that_falls_behind_skips_to_the_present(venue, web):
    async with visit(web, "maker") as bot, AsyncClient(venue.address, account="taker") as taker:
        await bot.ask("watch", symbol="DEMO")
        await bot.until("market", lambda market: market["live"])
        await bot.ask("order", **BUY)
        await bot.until("market", lambda market: market["bids"])
        web.process.send_signal(signal.SIGSTOP)
        for _ in range(3):
            await taker.sell("DEMO", 1, "market")
        await asyncio.sleep(MAX_LAG_S + 0.5)
        web.process.send_signal(signal.SIGCONT)
        market = await bot.until("market", lambda m: m["bids"] == [["99.50", "7"]] and m["trades"])
        assert [trade["number"] for trade in market["trades"]] == ["3", "2", "1"]
    assert "skipping to the present" in web.output


async def test_a_visitor_that_does_not_read_gets_a_gap_and_delays_nobody(venue, web):
    fills = 3 * MAX_UNSENT_REPORTS
    async with (
        visit(web, "maker") as slow,
        visit(web) as other,
        AsyncClient(venue.address, account="taker") as taker,
    ):
        await other.ask("watch", symbol="DEMO")
        await slow.ask("order", **BUY | {"qty": str(fills + 1), "price": "200.00"})
        await taker.process(crossing_orders(fills)[1::2].copy())
        await other.until("market", lambda market: market["bids"] == [["200.00", "1"]])

        await slow.until("report", lambda report: report["event"] == "accepted")
        seq, missed = 2, 0
        while seq < fills + 2:
            message = await slow.until()
            if message["type"] == "gap":
                assert message["first"] == str(seq)
                missed, seq = missed + int(message["next"]) - seq, int(message["next"])
            elif message["type"] == "report":
                assert message["seq"] == str(seq)
                seq += 1
        assert missed


@pytest.mark.parametrize(
    ("host", "allowed"),
    [
        ("localhost:7004", True),
        ("127.0.0.1", True),
        ("[::1]:7004", True),
        ("Market.Example:443", True),
        ("other.example:7004", False),
        ("127.0.0.1.other.example", False),
        ("other.example@localhost", False),
        ("", False),
    ],
)
def test_a_host_is_an_address_localhost_or_an_allowed_name(host, allowed):
    assert is_own_host(host, {"market.example"}) is allowed


async def test_other_hosts_origins_files_and_surplus_visitors_are_refused(web):
    async def refusal(**options):
        with pytest.raises(aiohttp.WSServerHandshakeError) as refused:
            await http.ws_connect(web.url + "ws", **options)
        return refused.value.status

    async with AsyncExitStack() as stack:
        connector = aiohttp.TCPConnector(limit=0)
        http = await stack.enter_async_context(aiohttp.ClientSession(connector=connector))
        page = await http.get(web.url)
        assert page.status == 200
        assert "default-src 'none'" in page.headers["Content-Security-Policy"]
        assert (await http.get(web.url, headers={"Host": "other.example"})).status == 403
        assert (await http.get(web.url + "..%2Fgateway.py")).status == 404
        for origin in "http://other.example", "http://127.0.0.1:1", "null", "":
            assert await refusal(headers={"Origin": origin}) == 403
        rebound = {"Host": "other.example", "Origin": "http://other.example"}
        assert await refusal(headers=rebound) == 403

        for _ in range(MAX_VISITORS):
            await stack.enter_async_context(http.ws_connect(web.url + "ws", origin=web.url[:-1]))
        assert await refusal() == 503


async def test_a_page_that_other_machines_reach_takes_logins_only_when_told_to(venue, start_web):
    async with visit(start_web(venue, "--allow-host", "market.example")) as bot:
        assert (await bot.until("venue"))["login"] is False
        assert (await bot.ask("login", account="operator"))["reason"] == "view_only"
    async with visit(start_web(venue, "--allow-host", "market.example", "--allow-login")) as bot:
        assert await bot.ask("login", account="operator") == DONE


async def test_a_gateway_with_a_certificate_serves_past_connections_that_say_nothing(
    venue, start_web, tmp_path
):
    authority, trust = trustme.CA(), ssl.create_default_context()
    authority.configure_trust(trust)
    pem = tmp_path / "both.pem"
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(pem)
    web = start_web(venue, "--tls-cert", pem, "--tls-key", pem)
    assert web.url.startswith("https://")
    async with visit(web, "maker", tls=trust) as early, aiohttp.ClientSession() as http:
        idle = [await asyncio.open_connection("127.0.0.1", web.port) for _ in range(MAX_WAITING)]
        async with visit(web, "taker", tls=trust) as late:
            assert await idle[0][0].read() == b""
            for bot in early, late:
                assert (await bot.ask("order", **BUY))["status"] == "open"
        with pytest.raises(aiohttp.ClientError):
            await http.get(web.url.replace("https", "http"))
        assert (await http.get(web.url, ssl=trust)).status == 200
        web.process.terminate()
        assert await asyncio.to_thread(web.process.wait, 60) == 0
        for _, writer in idle:
            writer.close()


def test_a_certificate_that_cannot_be_used_is_named(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "empty.pem").touch()
    for options, cause in [
        (["--tls-cert", "empty.pem"], "--tls-cert and --tls-key go together"),
        (["--tls-cert", "no.pem", "--tls-key", "no.pem"], "no.pem: no such file"),
        (["--tls-cert", "empty.pem", "--tls-key", "empty.pem"], "not a PEM certificate"),
    ]:
        result = run("web", "--web-port", 0, *options)
        assert result.returncode == 1 and cause in result.stderr


async def test_what_is_not_http_is_turned_away_without_filling_the_log(web):
    for start in b"\x16\x03\x01hello\r\n\r\n", b"GET / HTTP/1.1\r\nno colon\r\n\r\n":
        reader, writer = await asyncio.open_connection("127.0.0.1", web.port)
        writer.write(start)
        assert b" 400 " in await reader.read()
        writer.close()
    assert len(web.output.splitlines()) == 1
