"""`pricetime admin`, against real servers."""

import csv
import signal
import time
from decimal import Decimal

import pytest

from pricetime.cli.main import main
from pricetime.cli.nodes import Nodes, free_ports
from pricetime.clients import AsyncClient, BookStatus, Client, ClientError, Feed
from tests.venues import WHOLE_NUMBERS, VenueProcess, eventually

OPERATOR = '[[accounts]]\nname = "operator"\noperator = true\n'
FUNDED = """
journal.snapshot_commands = 1
assets = [
    {name = "USD", unit = "0.01", opening = 1000},
    {name = "X", unit = 1, credit = 50},
    {name = "ETH", unit = "0.000000000000000001"},
]
[[instruments]]
symbol = "X"
tick = 1
lot = 1
base = "X"
quote = "USD"
maker_fee_bps = -10
taker_fee_bps = 30
"""


class Admin:
    def __init__(self, venue, capsys):
        self.venue, self._capsys = venue, capsys

    def __call__(self, line):
        status = main(["admin", *line.split(), "--port", str(self.venue.port)])
        self.out, self.err = self._capsys.readouterr()
        return status, (self.out + self.err).strip()

    def table(self, line, columns):
        assert self(line)[0] == 0, self.err
        rows = csv.DictReader(self.out.splitlines())
        return [" ".join(row[name] for name in columns.split()) for row in rows]

    def tokens(self, line):
        return dict(row.split() for row in self.table(line, "account token"))


@pytest.fixture(scope="module")
def open_venue(tmp_path_factory):
    with VenueProcess(tmp_path_factory.mktemp("open")) as venue:
        yield venue
        assert "Traceback" not in venue.output


@pytest.fixture
def admin(open_venue, capsys):
    return Admin(open_venue, capsys)


@pytest.fixture
def start(start_venue, capsys):
    return lambda config: Admin(start_venue(config), capsys)


def test_each_action_on_an_instrument_or_an_account_takes_effect(admin):
    assert admin("add NEW --tick 0.5 --lot 10 --max-qty 50") == (0, "NEW is listed")
    with Client(admin.venue.address, account="maker") as maker:
        assert maker.instruments["NEW"].tick == Decimal("0.5")
        assert maker.buy("NEW", 60, 1).reason == "bad_quantity"
        phases = {"halt": "halted", "close": "closed", "auction": "auction", "resume": "continuous"}
        for action, phase in phases.items():
            assert admin(f"{action} NEW")[0] == 0
            assert (maker.depth("NEW").phase, maker.depth("DEMO").phase) == (phase, "continuous")
        maker.buy("NEW", 10, 1)
        assert (admin("cancel maker")[0], maker.open_orders()) == (0, [])
        admin("disable maker")
        assert maker.buy("NEW", 10, 1).reason == "account_disabled"
        assert (admin("enable maker")[0], maker.buy("NEW", 10, 1).status) == (0, "open")

        admin("change NEW --max-qty none --min-price 2 --iceberg-entry carry")
        assert (maker.open_orders(), maker.buy("NEW", 60, 2).status) == ([], "open")
        assert maker.terms("NEW")["iceberg_entry"] == "carry"
        admin("auction NEW")
        admin("halt --all")
        assert admin.table("status", "phase") == ["halted", "halted"]
        admin("resume --all")
        assert admin.table("status", "symbol phase open_orders") == [
            "DEMO continuous 0",
            "NEW auction 1",
        ]
        admin("delist NEW")
        assert (maker.open_orders(), maker.buy("NEW", 10, 2).reason) == ([], "unknown_symbol")


def test_a_client_can_trade_an_instrument_as_soon_as_it_is_listed(start_venue):
    address = start_venue(data=False).address
    with Client(address, account="operator") as operator, Client(address, account="a") as a:
        for symbol in map("S{}".format, range(30)):
            operator.add_instrument(symbol, 1, 1)
            assert a.buy(symbol, 1, 1).status == "open"


def test_a_refusal_names_its_cause_and_fails(admin):
    for line, cause in {
        "halt DEMO --account maker": "'maker' is not an operator",
        "--account maker trades": "'maker' is not an operator",
        "orders --account maker": "'maker' is not an operator",
        "balances operator --account maker": "'maker' is not an operator",
        "halt NOPE": "no instrument 'NOPE'",
        "disable nobody": "no account 'nobody'",
        "orders nobody": "no account 'nobody'",
        "add DEMO --tick 1 --lot 1": "already listed",
        "add ODD --tick 1": "lot",
        "add ODD --tick 2 --lot 1 --min-price 3": "3 is not a multiple of the tick 2",
        "halt DEMO --tick 1": "--tick is only for add",
        "change DEMO": "nothing to change",
        "change DEMO --max-qty=": "an option is empty",
        "add-account twice twice": "none of them twice",
        "add-account new --credit USD=5": "'USD', which is not an asset",
        "deposit operator USD 5 --id 1": "no asset 'USD'",
        "settle DEMO 5": "names no assets",
        "standings": "no instrument names assets",
    }.items():
        status, output = admin(line)
        assert status == 1 and cause in output and "\n" not in output, (line, output)


def test_accounts_are_made_changed_and_removed_while_trading_and_stay_so_after_a_kill(start):
    admin = start(WHOLE_NUMBERS + OPERATOR)
    tokens = admin.tokens("add-account a b c --max-order-qty 5")
    judge = "--account judge --token " + admin.tokens("add-account judge --read-only")["judge"]

    def client(name, **options):
        return Client(admin.venue.address, account=name, token=tokens[name], **options)

    with client("a", connection="bot") as a, client("b") as b, client("c") as c:
        assert a.buy("TEST", 6, 10).reason == "size_limit"
        admin("change-account a --max-order-qty 6")
        a.buy("TEST", 6, 10, id=1, display=3)
        b.sell("TEST", 2, 10, id=2)
        c.sell("TEST", 1, "market", id=3, stop=5)
        assert admin.table(
            f"accounts {judge}", "account role connection_names open_orders max_order_qty"
        )[1:4] == [
            "a trader bot 1 6",
            "b trader (unnamed) 0 5",
            "c trader (unnamed) 1 5",
        ]
        assert admin.table("orders", "account id price leaves display stop trigger expire_ns") == [
            "a 1 10 4 3   ",
            "c 3  1  5 trade ",
        ]
        assert "may only read" in admin(f"remove-account c {judge}")[1]
        with Client(admin.venue.address, account="judge", token=judge.split()[-1]) as reader:
            assert reader.buy("TEST", 1, 1).reason == "not_permitted"

        admin("remove-account c")
        heard = []
        with pytest.raises(ClientError, match="has been removed"):
            heard.extend(f"{report.event} {report.detail}" for report in c.reports(30))
        assert heard[-1] == "cancelled operator"
        old, tokens["b"] = tokens["b"], admin.tokens("replace-token b")["b"]
        with pytest.raises(ClientError, match="has been replaced"):
            list(b.reports(30))

    admin.venue.restart()
    for name, token in ("b", old), ("c", tokens["c"]):
        with pytest.raises(ClientError, match="token is wrong"):
            Client(admin.venue.address, account=name, token=token)
    with client("a") as a, client("b") as b:
        b.sell("TEST", 1, 11, id=4)
        assert a.buy("TEST", 6, 11, id=5).filled == 1
    columns = "trade side price qty buyer buy_id seller sell_id"
    assert admin.table(f"trades --count 2 {judge}", columns) == [
        "1 sell 10 2 a 1 b 2",
        "2 buy 11 1 a 5 b 4",
    ]
    assert admin.table("trades --from 2 --count 1", "trade") == ["2"]

    own = admin.tokens("replace-token operator")["operator"]
    assert (admin("status")[0], admin(f"status --token {own}")[0]) == (1, 0)
    assert not any(token in admin.venue.output for token in [own, *tokens.values()])


def test_sighup_and_reload_apply_a_file_or_name_its_mistake(start):
    admin = start(WHOLE_NUMBERS + OPERATOR)
    venue = admin.venue
    for keys, cause in (
        ("max_qyt = 5\n", "max_qyt"),
        ("[limits]\nheartbeat_s = 2\n", "limits.heartbeat_s"),
    ):
        venue.config.write_text(WHOLE_NUMBERS + keys + OPERATOR)
        status, output = admin("reload")
        assert status == 1 and cause in output
    venue.config.write_text("[[")
    venue.process.send_signal(signal.SIGHUP)
    eventually(lambda: "not valid TOML" in venue.output)

    venue.config.write_text(
        WHOLE_NUMBERS + "max_qty = 5\n" + OPERATOR + '[[accounts]]\nname = "late"'
    )
    venue.process.send_signal(signal.SIGHUP)
    eventually(lambda: "the configuration is applied" in venue.output)
    with Client(venue.address, account="late") as late:
        assert late.buy("TEST", 6, 1).reason == "bad_quantity"
    venue.config.write_text(WHOLE_NUMBERS + '[[accounts]]\nname = "late"')
    assert admin("reload") == (0, "the configuration is applied")  # though it removes the asker
    assert admin("status")[0] == 1


def test_a_refused_tick_is_blamed_on_the_request(start):
    admin = start(WHOLE_NUMBERS)
    status, text = admin("change TEST --tick 2")
    assert status == 1 and "TEST has tick 2 in the request but 1 in the journal" in text


def test_a_standby_takes_over_an_operators_changes_and_its_own_reloaded_file(
    start_venue, capsys, tmp_path
):
    with Nodes(tmp_path, free_ports(1)) as nodes:
        primary, standby = (
            start_venue(WHOLE_NUMBERS + OPERATOR, "--journal", nodes.url, data=False)
            for _ in range(2)
        )
        admin = Admin(primary, capsys)
        token = admin.tokens("add-account a --max-open-orders 1")["a"]
        admin("change TEST --max-qty 5")
        standby.config.write_text(WHOLE_NUMBERS + "min_qty = 2\n" + OPERATOR)
        standby.process.send_signal(signal.SIGHUP)
        eventually(lambda: "when it takes over" in standby.output)
        primary.stop()
        eventually(lambda: standby.health()["role"] == "primary")
        with Client(standby.address, account="a", token=token) as a:
            reasons = [a.buy("TEST", qty, 1).reason for qty in (1, 6, 5, 5)]
        assert reasons == ["bad_quantity", "bad_quantity", "", "order_limit"]


def test_a_failover_does_not_undo_a_reload(start_venue, capsys, tmp_path):
    with Nodes(tmp_path, free_ports(1)) as nodes:
        primary, standby = (
            start_venue(WHOLE_NUMBERS + OPERATOR, "--journal", nodes.url, data=False)
            for _ in range(2)
        )
        primary.config.write_text(
            f'{WHOLE_NUMBERS}max_qty = 5\n{OPERATOR}[[accounts]]\nname = "late"\n'
            "[[rounds]]\nstart = 2020-01-01T00:00:00Z\ntrading_s = 86400\nclosed_s = 0.001"
        )
        assert Admin(primary, capsys)("reload")[0] == 0
        with Client([primary.address, standby.address], account="late") as late:
            late.buy("TEST", 5, 1, id=1)
            primary.stop()
            assert late.buy("TEST", 6, 1).reason == "bad_quantity"
            assert [order.id for order in late.open_orders()] == [1]
        assert Admin(standby, capsys).table("status", "next_phase") == ["closed"]


def test_a_deposed_primary_does_not_undo_its_successors_reload(start_venue, capsys, tmp_path):
    def reload(venue, max_qty):
        venue.config.write_text(f"{WHOLE_NUMBERS}max_qty = {max_qty}\n{OPERATOR}")
        assert Admin(venue, capsys)("reload")[0] == 0

    with Nodes(tmp_path, free_ports(1)) as nodes:
        first, second = (
            start_venue(WHOLE_NUMBERS + OPERATOR, "--journal", nodes.url, data=False)
            for _ in range(2)
        )
        reload(first, 5)
        first.process.send_signal(signal.SIGSTOP)
        try:
            eventually(lambda: second.health()["role"] == "primary")
            reload(second, 3)
        finally:
            first.process.send_signal(signal.SIGCONT)
        eventually(lambda: "serving as standby" in first.output)
        second.stop()
        eventually(lambda: first.output.count("serving as primary") == 2)
        with Client(first.address, account="operator") as client:
            assert [client.buy("TEST", qty, 1).reason for qty in (3, 4)] == ["", "bad_quantity"]


def test_rounds_open_and_close_by_themselves_and_the_feed_tells_the_next_change(start):
    admin = start(WHOLE_NUMBERS + "[[rounds]]\ntrading_s = 0.8\nclosed_s = 0.2")
    with Client(admin.venue.address, account="a") as client, Feed(admin.venue.feed_address) as feed:
        eventually(lambda: client.buy("TEST", 1, 1, tif="day").status == "open")
        ended = next(report for report in client.reports(30) if report.event == "cancelled")
        assert ended.detail == "expired" and ended.time_ns <= time.time_ns()
        feed.subscribe_book("TEST")
        statuses = (event for event in feed.events(30) if isinstance(event, BookStatus))
        closed = next(status for status in statuses if status.phase == "closed")
        assert (closed.next_phase, closed.next_ns % 10**9) == ("continuous", 0)


def test_money_moves_once_and_the_standings_add_up(start):
    admin = start(FUNDED)
    tokens = admin.tokens("add-account a b --opening ETH=1.000000000000000001")
    admin("add-account idle --opening USD=0")
    for _ in range(2):
        assert admin("deposit a USD 500.25 --id 7")[0] == 0
    for line, cause in {
        "deposit a USD 1 --id 7": "stale_id",
        "deposit a USD 0.001 --id 8": "multiple of the unit 0.01",
        "deposit a USD -1 --id 8": "bad_amount",
        "deposit a USD 1e60 --id 8": "too_large",
        "withdraw a USD 1500.26 --id 8": "no_funds",
        "settle X -1": "the price must be from 0",
        "change-asset USD --max-balance 5": "without a max_balance",
    }.items():
        status, output = admin(line)
        assert status == 1 and cause in output, (line, output)

    a, b = (Client(admin.venue.address, account=name, token=tokens[name]) for name in "ab")
    with a, b:
        assert [(each.asset, each.available) for each in b.balances()][-1] == ("X", 50)
        admin("change-account b --credit X=10")
        assert b.sell("X", 11, 100).reason == "no_funds"
        admin("change-account b --credit X=none")
        b.sell("X", 11, 100)
        a.buy("X", 10, 100)
        assert "only while it has no open orders" in admin("change X --taker-fee-bps 20")[1]
        [own] = a.standings()
        assert (own.rank, own.account, own.profit, own.unpriced) == (None, "a", -3, ["ETH"])

        admin.venue.config.write_text(FUNDED + "[standings]\npublic = true")
        eventually(lambda: admin.venue.metric('pricetime_snapshots_total{result="saved"}') > 1)
        admin.venue.restart()
        assert "passed over" not in admin.venue.output
        assert [row.account for row in a.standings()] == ["b", "idle", "a"]
    assert admin.table("trades --count 1", "buy_fee sell_fee") == ["3.00 -1.00"]
    assert admin.table("balances b", "asset balance held") == [
        "USD 2001.00 0.00",
        "X -10 1",
        "ETH 1.000000000000000001 0.000000000000000000",
    ]
    admin("settle X 110")
    assert admin.table("standings", "rank account profit volume fees USD") == [
        "1 a 97.00 1000.00 3.00 1597.25",
        "2 idle 0.00 0.00 0.00 0",
        "3 b -99.00 1000.00 -1.00 901.00",
    ]
    assert "ETH" in admin.err
    assert admin("withdraw (fees) USD 1.50 --id 1")[0] == 0
    admin("add-asset GOLD --unit 0.5 --opening 2")
    balances = admin.table("balances", "account asset balance")
    assert {"(fees) USD 0.50", "a GOLD 2.0", "idle GOLD 2.0"} <= {*balances}


async def test_the_asyncio_client_follows_trades_once_each_through_a_kill(start_venue):
    venue = start_venue(WHOLE_NUMBERS)
    async with AsyncClient(venue.address, account="operator") as operator:
        token = (await operator.add_accounts("a"))["a"]
        async with AsyncClient(venue.address, account="a", token=token) as a:
            a.sell("TEST", 2500, 5)
            await [a.buy("TEST", 1, 5) for _ in range(2500)][-1]
        numbers = []
        async for trade in operator.trades(timeout_s=0):
            numbers.append(trade.number)
            if trade.number == 1500:
                venue.restart()
        assert numbers == list(range(1, 2501))
