import re
from datetime import UTC, datetime, timedelta

from playwright.sync_api import expect

from pricetime.clients import Client
from tests.clients.web.gateways import FUNDED, PUBLIC
from tests.clients.web.pages import fits_a_phone, log_in, rows, send


def test_a_trader_sees_its_money_and_why_it_is_not_enough(page, start_venue, start_web):
    venue = start_venue(FUNDED)
    page.goto(start_web(venue).url)
    log_in(page, "buyer")
    with Client(venue.address, account="operator") as operator:
        operator.sell("ACME", 2, 100)
        send(page, "buy", "limit", "Accepted, filled 2, 3 open", qty="5", price="100", tif="day")
        short = (
            "Rejected: no funds. It needs 500.50 USD, fees included, and 499.50 USD is available "
            "(a balance of 799.80, less 300.30 held by open orders)."
        )
        send(page, "buy", "limit", short)
        operator.sell("ACME", 1, 110)
        operator.buy("ACME", 1, 110)
        operator.deposit("buyer", "USD", "90071992547409.93", id=1)

    expect(page.locator("#profit")).to_have_text("+19.80 USD")
    expect(page.locator("#position")).to_have_text("2 ACME")
    expect(page.locator("#fees")).to_have_text("Fees paid 0.20 USD")
    expect(page.locator("#balances td")).to_have_text(
        ["USD", "90,071,992,548,209.73", "300.30", "90,071,992,547,909.43", "ACME", "2", "0", "102"]
    )
    expect(page.locator("#activity")).to_contain_text("Deposit+90,071,992,547,409.93 USD")
    expect(page.locator("#activity")).to_contain_text("(taker, 3 left, fee 0.20)")
    assert rows(page, "orders")[0][5] == "DAY"
    expect(page.locator("#views")).to_be_hidden()

    page.get_by_role("button", name="Log out").click()
    for name in "funds-panel", "profit", "position":
        expect(page.locator(f"#{name}")).to_be_hidden()


def test_a_projector_shows_every_team_without_a_login_or_scrolling(page, start_venue, start_web):
    venue = start_venue(FUNDED + PUBLIC)
    with Client(venue.address, account="operator") as operator:
        operator.add_accounts(*(f"team{number}" for number in range(38)))
    with Client(venue.address, account="ann") as ann, Client(venue.address, account="bob") as bob:
        for price in 100, 110:
            bob.sell("ACME", 2, price)
            ann.buy("ACME", 2, price)
    page.set_viewport_size({"width": 1280, "height": 720})
    page.goto(start_web(venue, "--standings-account", "operator").url + "standings")
    expect(page.locator("#boards tbody tr")).to_have_count(40)
    first, *_, last = rows(page, "boards")
    assert first == ["1", "ann", "+19.58", "4 ACME", "420.00", "0.42"]
    assert last[:4] == ["40", "bob", "-20.00", "-4 ACME"]
    expect(page.locator("#boards tbody tr").last).to_be_in_viewport(ratio=1)
    assert fits_a_phone(page)


def test_an_operator_sees_phases_connections_and_both_sides(page, start_venue, start_web):
    start = (datetime.now(UTC) + timedelta(minutes=30)).isoformat(timespec="seconds")
    later = '[[instruments]]\nsymbol = "LATER"\ntick = 1\nlot = 1\n'
    rounds = f'[[rounds]]\nsymbols = ["LATER"]\nstart = {start}\ntrading_s = 60\nclosed_s = 60\n'
    venue = start_venue(FUNDED + later + rounds)
    with (
        Client(venue.address, account="ann", connection="bot") as ann,
        Client(venue.address, account="bob") as bob,
    ):
        page.goto(start_web(venue).url + "operator?symbol=LATER")
        expect(page.locator("#spread")).to_have_text("The market is closed")
        expect(page.locator("#next")).to_have_text(re.compile(r"Opens in [23]\d:\d\d"))
        ann.buy("ACME", 3, 100, id=11)
        bob.sell("ACME", 2, 100, id=22)
        log_in(page, "operator")
        expect(page.locator("#venue-trades")).to_have_text("1")
        assert [row[2:] for row in rows(page, "both-sides")] == [
            ["ACME", "100.00", "2", "ann", "bob", "11", "22"]
        ]
        acme, closed = rows(page, "instruments")
        assert (acme[1], acme[3:]) == ("Continuous", ["100.00", "1"])
        assert closed[1] == "Closed" and closed[2].startswith("Opens in")
        assert [row[:4] for row in rows(page, "accounts")] == [
            ["ann", "Trader", "bot", "1"],
            ["bob", "Trader", "unnamed", "0"],
            ["operator", "Operator", "page", "0"],
        ]
        assert fits_a_phone(page)
        page.get_by_label("Find by name").fill("AN")
        assert [row[0] for row in rows(page, "accounts")] == ["ann"]

    page.get_by_role("link", name="Standings").click()
    expect(page.locator("#boards tbody tr")).to_have_count(2)
    page.get_by_role("link", name="Market").click()
    page.get_by_role("button", name="Log out").click()
    log_in(page, "ann")
    expect(page.locator("#position")).to_be_hidden()
    expect(page.locator("#profit")).to_have_text("0.00 USD")
    expect(page.locator("#views")).to_be_hidden()
    assert rows(page, "both-sides") == rows(page, "boards") == []
    assert fits_a_phone(page)
