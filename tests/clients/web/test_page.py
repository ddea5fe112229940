import csv
import signal
from datetime import UTC, datetime
from functools import partial

from playwright.sync_api import expect

from pricetime.clients import Client
from pricetime.protocol.operating import SEARCHED_TRADES
from pricetime.protocol.tokens import hash_token
from tests.clients.web.gateways import crossing_orders
from tests.clients.web.pages import download_fills, fits_a_phone, log_in, rows, send
from tests.venues import eventually

TWO_INSTRUMENTS = """
[[instruments]]
symbol = "DEMO"
tick = 0.01
lot = 1
[[instruments]]
symbol = "BIG/USD"
tick = 0.5
lot = 0.001
"""
HAS_COLOUR = """(canvas, rgb) => {
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    return data.some((_, i) => i % 4 == 0 && rgb.every((v, j) => Math.abs(data[i + j] - v) < 8));
}"""
GREEN, RED = [0x2D, 0xC8, 0x93], [0xF6, 0x60, 0x6D]


def test_the_page_shows_the_market_exactly_through_an_auction_and_a_flood(
    page, start_venue, start_web
):
    venue = start_venue(TWO_INSTRUMENTS)
    with Client(venue.address, account="operator") as client:
        page.goto(start_web(venue).url)
        expect(page.locator("#spread")).to_have_text("The book is empty")
        assert not page.locator("#depth-chart").evaluate(HAS_COLOUR, GREEN)
        client.sell("DEMO", 10, "100.25")
        client.buy("DEMO", 4, "market")
        client.buy("DEMO", 5, "99.90")
        client.buy("DEMO", 7, "100.00")
        expect(page.locator("#spread")).to_have_text("Spread 0.25")
        assert rows(page, "bids") == [["", "100.00", "7", "7"], ["", "99.90", "5", "12"]]
        assert rows(page, "asks") == [["", "100.25", "6", "6"]]
        assert [row[1:] for row in rows(page, "tape")] == [["100.25", "4"]]
        expect(page.locator("#volume")).to_have_text("4")
        for chart, colour in ("price", GREEN), ("depth", GREEN), ("depth", RED):
            eventually(partial(page.locator(f"#{chart}-chart").evaluate, HAS_COLOUR, colour))

        client.auction("DEMO")
        client.buy("DEMO", 6, "100.25")
        expect(page.locator("#spread")).to_have_text("Indicative 6 @ 100.25")
        expect(page.locator("#phase")).to_have_text("Auction")
        client.resume("DEMO")
        client.process(crossing_orders(10_000, ticks=10_001))
        expect(page.locator("#volume")).to_have_text("10010")
        expect(page.locator("#last")).to_have_text("101.00")

        for price in "2.0", "1.5":  # more digits than a float holds
            client.buy("BIG/USD", "999999999999.999", price)
        page.get_by_label("Instrument").select_option("BIG/USD")
        page.reload()
        expect(page.locator("#spread")).to_have_text("No offers")
        assert rows(page, "bids")[1] == ["", "1.5", "999999999999.999", "1999999999999.998"]
        assert rows(page, "tape") == []


def test_the_ticket_sends_each_kind_of_order_with_only_its_own_options(page, venue, start_web):
    with Client(venue.address, account="maker") as maker:
        maker.sell("DEMO", 10, "100.25")
    with Client(venue.address, account="desk1") as earlier:
        earlier.buy("DEMO", 1, "1.00", id=2**64 - 1)
    page.goto(start_web(venue).url)
    log_in(page, "desk1")
    page.get_by_label(f"Cancel order {2**64 - 1}").click()
    expect(page.locator("#orders .row")).to_have_count(0)

    page.click("#asks .row")
    send(page, "buy", "limit", "Rejected: would cross", qty="9", post_only=True)
    send(page, "buy", "limit", "99.505 is not a multiple of the tick 0.01", price="99.505")
    send(page, "buy", "limit", "'<b>1</b>' is not a number", price="<b>1</b>")
    expiry = {"tif": "gtd", "expires": "2099-01-02T03:04:05"}
    send(page, "buy", "limit", "Accepted, 9 open", price="99.50", display="3", **expiry)
    send(page, "buy", "market", "Filled 4", qty="4")
    send(page, "sell", "stop", "Accepted, 2 open", qty="2", stop="98", tif="gtc")
    more = {"trigger": "quote", "stp": "decrement"}
    send(page, "buy", "stop_limit", "Accepted, 3 open", qty="3", stop="101", price="102", **more)

    expect(page.locator("#orders .row")).to_have_count(3)
    expect(page.locator("#bids .row > span")).to_have_text(["9", "99.50", "3", "3"])
    expect(page.locator("#activity")).to_contain_text("Buy 4 DEMO @ 100.25 (taker)")
    assert rows(page, "orders")[1][:6] == ["DEMO", "Sell", "market", "2", "0", "stop 98.00 · GTC"]

    assert fits_a_phone(page)

    with Client(venue.address, account="desk1") as desk:
        stop_limit, stop, iceberg = desk.open_orders()
    assert (iceberg.display, iceberg.post_only) == (3, True)
    assert iceberg.expire_ns == int(datetime(2099, 1, 2, 3, 4, 5, tzinfo=UTC).timestamp()) * 10**9
    assert (stop.price, stop.stop, stop.display, stop.post_only) == (None, 98, None, False)
    assert (stop_limit.price, stop_limit.stop) == (102, 101)
    assert (stop_limit.trigger, stop_limit.stp) == ("quote", "decrement")


def test_the_page_reconnects_and_logs_in_again_by_itself(page, start_venue, start_web):
    venue = start_venue(data=False)
    web = start_web(venue)
    page.goto(web.url)
    log_in(page, "desk1")
    page.fill("[name=qty]", "5")
    page.fill("[name=price]", "99")
    page.dblclick("#send", delay=100)
    expect(page.locator("#notice")).to_have_text("Accepted, 5 open")

    web.kill()
    expect(page.locator("#link")).to_have_text("Reconnecting")
    expect(page.locator("#send")).to_be_disabled()
    start_web(venue, "--web-port", web.port)
    send(page, "buy", "limit", "Accepted, 6 open", qty="6")
    expect(page.locator("#bids .row > span")).to_have_text(["11", "99.00", "11", "11"])

    venue.kill()
    expect(page.locator("#link")).to_have_text("Venue offline")
    venue.start()
    expect(page.locator("#orders .row")).to_have_count(0)
    send(page, "buy", "limit", "Accepted, 7 open", qty="7")
    expect(page.locator("#link")).to_have_text("Live")
    page.get_by_role("button", name="Cancel all").click()
    expect(page.locator("#spread")).to_have_text("The book is empty")
    page.get_by_role("button", name="Log out").click()
    expect(page.locator("#login")).to_be_visible()


def test_logging_in_twice_keeps_the_token_and_never_names_another_account(
    page, start_venue, start_web
):
    venue = start_venue(f'[[accounts]]\nname = "desk1"\ntoken_hash = "{hash_token("right")}"\n')
    web = start_web(venue)
    page.goto(web.url)
    expect(page.locator("#link")).to_have_text("Live")
    web.kill()
    expect(page.locator("#link")).to_have_text("Reconnecting")
    page.get_by_label("Account").fill("desk1")
    page.get_by_label("Token").fill("right")
    page.get_by_role("button", name="Log in").dblclick()
    web = start_web(venue, "--web-port", web.port)
    expect(page.locator("#who")).to_have_text("desk1")
    expect(page.get_by_label("Token")).to_have_value("")

    page.get_by_role("button", name="Log out").click()
    page.get_by_label("Token").fill("wrong")
    page.keyboard.press("Enter")
    expect(page.locator("#notice")).to_have_text("The account is unknown or the token is wrong")
    web.process.send_signal(signal.SIGSTOP)
    page.get_by_label("Token").fill("right")
    for account in "desk1", "desk2":
        page.get_by_label("Account").fill(account)
        page.keyboard.press("Enter")
    web.process.send_signal(signal.SIGCONT)
    expect(page.locator("#who")).to_have_text("desk1")


def test_holding_enter_down_sends_one_order(page, venue, start_web):
    page.goto(start_web(venue).url)
    log_in(page, "desk1")
    page.fill("[name=qty]", "5")
    page.fill("[name=price]", "99")
    for _ in range(3):
        page.keyboard.down("Enter")
        expect(page.locator("#notice")).to_have_text("Accepted, 5 open")
    page.keyboard.up("Enter")
    with Client(venue.address, account="desk1") as desk:
        assert len(desk.open_orders()) == 1


def test_two_tabs_and_a_bot_share_an_account_and_a_tab_changes_the_bots_order(
    new_page, venue, start_web
):
    def change(page, hint, **fields):
        page.get_by_label("Change order 7").click()
        for name, value in fields.items():
            page.fill(f"#change [name={name}]", value)
        expect(page.locator("#change-hint")).to_contain_text(hint)

    web, first, second = start_web(venue), new_page(), new_page()
    with Client(venue.address, account="team") as bot, Client(venue.address, account="x") as other:
        bot.buy("DEMO", 10, "99.50", id=7)
        other.buy("DEMO", 5, "99.50")
        for page in first, second:
            page.goto(web.url)
            log_in(page, "team")

        change(first, "keeps its place", qty="8", price="99.5")
        first.dblclick("#change .send")
        expect(second.locator("#orders .row > span").nth(3)).to_have_text("8")
        other.sell("DEMO", 1, "market")
        expect(second.locator("#orders .row > span").nth(4)).to_have_text("1")

        change(second, "whole lots", qty="6.5")
        second.get_by_role("button", name="Back").click()
        change(second, "back of the queue", price="99.755")
        second.click("#change .send")
        expect(second.locator("#change-hint")).to_contain_text("not a multiple of the tick")
        second.fill("#change [name=price]", "99.75")
        other.sell("DEMO", 2, "market")  # while the dialog still shows 7
        second.click("#change .send")
        expect(second.locator("#notice")).to_have_text("Accepted, 5 open")
        expect(second.locator("#change")).to_be_hidden()

        order = bot.order(7).order
        assert (str(order.price), order.leaves, order.filled) == ("99.75", 5, 3)
        events = [report.event for report in bot.reports(timeout_s=0)]
        assert events == ["accepted", "reduced", "fill", "fill", "modified"]


def test_the_download_has_the_fills_from_before_the_login_and_no_formula(page, venue, start_web):
    with Client(venue.address, account="team") as bot, Client(venue.address, account="x") as other:
        bot.buy("DEMO", 10, "99.50", id=2**64 - 1)
        [fill] = other.sell("DEMO", 4, "market").fills
        other.process(crossing_orders(SEARCHED_TRADES, ticks=20_000))
        other.buy("DEMO", 1, "101.00")
        bot.sell("DEMO", 1, "market", id=2)
    page.goto(start_web(venue).url)
    log_in(page, "team")
    made, taken = download_fills(page)
    assert made == {
        "trade": "1",
        "time": made["time"],
        "symbol": "DEMO",
        "side": "buy",
        "price": "99.50",
        "qty": "4",
        "fee": "",
        "role": "maker",
        "id": str(2**64 - 1),
        "time_ns": str(fill.time_ns),
    }
    assert int(datetime.fromisoformat(made["time"]).timestamp()) == fill.time_ns // 10**9
    assert (taken["trade"], taken["role"]) == (str(SEARCHED_TRADES + 2), "taker")

    texts = ["=1+1", " @SUM(A1)", 'a,"b"', "BTC/USD"]
    cells = page.evaluate("async all => all.map((await import('./fills.js')).textCell)", texts)
    assert next(csv.reader([",".join(cells)])) == ["'=1+1", "' @SUM(A1)", *texts[2:]]
