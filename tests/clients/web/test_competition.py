"""A competition from start to end, on one venue that is never restarted on purpose.

Each team has a bot. One has the page open too, and with PAGES=30 all of them do.
"""

import csv
import os
import random
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

from playwright.sync_api import expect

from pricetime.clients import Client, ClientError
from pricetime.protocol.tokens import hash_token
from tests.cli import commands
from tests.clients.web.gateways import FUNDED, PUBLIC
from tests.clients.web.pages import download_fills, log_in, send
from tests.venues import eventually

TEAMS = [f"team{number:02}" for number in range(1, 31)]
PAGES = int(os.environ.get("PAGES", 1))
TOKEN = "the organiser's"
ORGANISER = (
    f'[[accounts]]\nname = "operator"\noperator = true\ntoken_hash = "{hash_token(TOKEN)}"\n'
)
FILL = "trade", "side", "price", "qty", "id", "fee"


def config(start, trading_s):
    rounds = f"start = {start.isoformat()}\ncount = 1\ntrading_s = {trading_s}\nclosed_s = 1\n"
    return FUNDED.replace("1000", "1000000") + PUBLIC + ORGANISER + "[[rounds]]\n" + rounds


class Bot:
    """Trades until it is told to stop, and goes on from its place when it has a new token."""

    def __init__(self, venue, account, tokens, stop):
        self.reports, self.logins = [], 0
        self._venue, self._account, self._tokens, self._stop = venue, account, tokens, stop
        self._random = random.Random(account)
        self._place = {}

    def run(self):
        while True:
            token = self._tokens[self._account]
            login = {"account": self._account, "token": token, "connection": "bot"}
            try:
                with Client(self._venue.address, **login, place=self._place, retry_s=120) as client:
                    self.logins += 1
                    return self._trade(client)
            except ClientError as error:
                assert error.reason == "bad_login", error
                eventually(lambda old=token: self._tokens[self._account] != old, 120)

    def count(self, **fields):
        wanted = fields.items()
        return sum(all(getattr(each, k) == v for k, v in wanted) for each in self.reports[:])

    def _trade(self, client):
        choose = self._random.choice
        while True:
            is_last = self._stop.wait(0.3)
            send_order = choose([client.buy, client.sell])
            send_order("ACME", choose([2, 3]), choose([99, 100, 101]), tif="day")
            for report in client.reports(timeout_s=0):
                self.reports.append(report)
                self._place = client.place()
            self._place = client.place()
            client.acknowledge(self._place)
            if is_last:
                return


def test_thirty_teams_trade_through_changes_and_a_kill_and_every_record_agrees(
    new_page, start_venue, start_web
):
    def table(*args):
        done = commands.run(*args)
        assert done.returncode == 0, done.stderr
        return list(csv.DictReader(done.stdout.splitlines()))

    def admin(*args):
        return table("admin", *args, "--port", venue.port, "--token", TOKEN)

    def until(condition):
        """Fails at once if a bot has."""
        eventually(lambda: [run.result() for run in runs if run.done()] or condition(), 120)

    def until_each_trades_again():
        before = [bot.count(event="fill") for bot in bots.values()]
        for bot, count in zip(bots.values(), before, strict=True):
            until(lambda bot=bot, count=count: bot.count(event="fill") > count)

    def expect_everywhere(selector, text):
        for page in pages.values():
            expect(page.locator(selector)).to_contain_text(text)

    expect.set_options(timeout=30_000 + 3000 * PAGES)
    venue = start_venue(config(datetime.now(UTC) + timedelta(days=1), 60))
    tokens = {row["account"]: row["token"] for row in admin("add-account", *TEAMS)}
    assert list(tokens) == TEAMS
    web, stop = start_web(venue, "--retry-s", 120), threading.Event()
    pages = {team: new_page() for team in TEAMS[:PAGES]}
    for team, page in pages.items():
        page.set_viewport_size({"width": 360, "height": 640})
        page.goto(web.url)
        log_in(page, team, tokens[team])
    bots = {team: Bot(venue, team, tokens, stop) for team in TEAMS}

    with ThreadPoolExecutor(len(bots)) as threads:
        try:
            runs = [threads.submit(bot.run) for bot in bots.values()]
            until(lambda: all(bot.count(event="rejected") for bot in bots.values()))
            expect_everywhere("#phase", "Closed")
            connections = {row["account"]: int(row["connections"]) for row in admin("accounts")}
            assert [connections[team] for team in TEAMS] == [1 + (t in pages) for t in TEAMS]

            start = datetime.now(UTC) + timedelta(seconds=2)
            venue.config.write_text(config(start, 3000))
            admin("reload")
            expect_everywhere("#next", "Closes in")
            until_each_trades_again()
            for page in pages.values():
                send(page, "buy", "limit", "Accepted, 1 open", qty="1", price="50", tif="day")

            admin("change-account", "team02", "--max-order-qty", 2)
            [replaced] = admin("replace-token", "team01")
            tokens["team01"] = replaced["token"]
            expect(pages["team01"].locator("#login")).to_be_visible()
            log_in(pages["team01"], "team01", tokens["team01"])
            until(lambda: bots["team01"].logins == 2)

            venue.restart()
            refused = bots["team02"].count(detail="size_limit")
            until(lambda: bots["team02"].count(detail="size_limit") > refused)
            until_each_trades_again()

            venue.config.write_text(config(start, (datetime.now(UTC) - start).seconds + 2))
            admin("reload")
            expect_everywhere("#phase", "Closed")
        finally:
            stop.set()
        for run in runs:
            run.result()

    assert admin("orders") == []
    exported = table("journal", "export", venue.data, "--trades")
    assert admin("trades", "--count", len(exported)) == exported
    fills = {team: Counter() for team in TEAMS}
    for trade in exported:
        for side, who in ("buy", "buyer"), ("sell", "seller"):
            fill = trade | {"side": side, "id": trade[f"{side}_id"], "fee": trade[f"{side}_fee"]}
            fills[trade[who]][tuple(fill[name] for name in FILL)] += 1
    for team, bot in bots.items():
        assert [report.seq for report in bot.reports] == list(range(1, len(bot.reports) + 1))
        own = (report for report in bot.reports if report.event == "fill")
        assert Counter(tuple(str(getattr(fill, n)) for n in FILL) for fill in own) == fills[team]
        assert bot.logins == 1 + (team == "team01")
    for team, page in pages.items():
        expect(page.locator("#orders .row")).to_have_count(0)
        assert Counter(tuple(row[n] for n in FILL) for row in download_fills(page)) == fills[team]
