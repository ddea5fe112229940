import shutil

import numpy as np
import pytest

from loadtest.trials import VENUE, connect
from pricetime.cli.nodes import Nodes, free_ports
from pricetime.clients import Client, ClientError, Feed
from pricetime.config.schema import JournalConfig
from pricetime.engine import COMMAND, BookConfig
from pricetime.engine.commands import CloseAccountCommand, RulesCommand
from pricetime.engine.settings import book_commands, rules_commands
from pricetime.protocol.messages import Listing
from pricetime.server.journal import open_journal
from pricetime.server.state.directory import AccountNote, Directory, InstrumentNote
from tests.cli.commands import run
from tests.server.journal.logs import noise, segments, store, writing
from tests.venues import WHOLE_NUMBERS, VenueProcess, eventually

FIRST = f"{0:020}.journal"
REPORTS = """\
event,account,id,symbol,side,price,qty,leaves,detail,trade,fee
accepted,maker,1,TEST,sell,100,5,5,,,
accepted,taker,1,TEST,buy,101,2,2,,,
fill,maker,1,TEST,sell,100,2,3,maker,1,
fill,taker,1,TEST,buy,100,2,0,taker,1,
rejected,taker,9,,,,,,unknown_order,,
"""


def trade(venue):
    with Client(venue.address, account="maker") as maker:
        maker.sell("TEST", 5, 100, id=1)
    with Client(venue.address, account="taker") as taker:
        taker.buy("TEST", 2, 101, id=1)
        taker.cancel(9)


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    """A venue with an ordinary trade, then an auction's in a later instrument, and a snapshot."""
    config = f"{WHOLE_NUMBERS}[journal]\nsnapshot_commands = 1\n"
    with VenueProcess(tmp_path_factory.mktemp("venue"), config) as venue:
        trade(venue)
        with Client(venue.address, account="operator") as operator:
            operator.add_instrument("LATE", "0.25", "0.1")
            operator.auction("LATE")
            operator.buy("LATE", "1.5", "9.75")
            operator.sell("LATE", "1.5", "9.75")
            operator.resume("LATE")
        eventually(lambda: list(venue.data.glob("*.snapshot")))
        yield venue


@pytest.fixture
def copy(running, tmp_path):
    """Its folder, as a crash would leave it."""
    for path in [*sorted(running.data.glob("*.snapshot"))[-1:], *running.data.glob("*.journal")]:
        (tmp_path / path.name).write_bytes(path.read_bytes())
    return tmp_path


def flip(path, offset):
    data = bytearray(path.read_bytes())
    data[offset] ^= 1
    path.write_bytes(data)


def test_a_running_venues_folder_verifies(running):
    result = run("journal", "verify", running.data)
    assert (result.returncode, result.stderr) == (0, "")
    assert "the snapshot at" in result.stdout
    assert "from command 0 makes 2 trades" in result.stdout


def test_exported_trades_are_what_the_feed_and_the_operator_were_told(running):
    span = "--from", 1, "--count", 2
    exported = run("journal", "export", running.data, "--trades").stdout
    assert exported == run("admin", "trades", "--port", running.port, *span).stdout
    rows = [line.split(",") for line in exported.splitlines()]
    assert rows[1][6:] == ["taker", "1", "maker", "1", "", ""]
    printed = run("feed", "--port", running.feed_port, *span).stdout
    assert ",LATE,,9.75,1.5," in printed
    assert [",".join(row[:6]) for row in rows] == printed.splitlines()


def test_exported_reports_name_their_accounts_and_instruments(running):
    exported = run("journal", "export", running.data, "--reports").stdout
    assert exported.startswith(REPORTS)
    assert exported.endswith(",9.75,1.5,0.0,auction,2,\n")


@pytest.mark.parametrize("action", [["verify"], ["export", "--trades"]])
def test_damage_is_named_even_where_a_snapshot_would_hide_it(copy, action):
    flip(min(copy.glob("*.journal")), 70)
    result = run("journal", *action, copy)
    assert (result.returncode, result.stdout) == (1, "")
    assert "0.journal, offset 32: a record is damaged" in result.stderr


def test_a_snapshot_whose_content_is_bad_fails_the_verification(copy):
    journal = open_journal(JournalConfig(data=str(copy)))
    list(journal.follow(0))
    journal.save_snapshot(1, [b"sound, but not a venue"])
    journal.close()
    result = run("journal", "verify", copy)
    assert result.returncode == 1
    assert "01.snapshot: its heading cannot be read" in result.stdout


def test_a_snapshot_that_the_commands_do_not_make_fails_the_verification(copy):
    with writing(copy) as journal:
        journal.save_snapshot(1, [journal.snapshots()[0].read()])
    result = run("journal", "verify", copy)
    assert result.returncode == 1
    assert "the snapshot at 1 is not what the commands before it make" in result.stderr


def test_a_backup_starts_with_its_orders_and_nobody_resumes_in_it(start_venue, tmp_path):
    venue = start_venue(WHOLE_NUMBERS)
    with (
        Client(venue.address, account="maker") as maker,
        Client(venue.address, account="maker", connection="bot") as bot,
        Feed(venue.feed_address) as feed,
    ):
        feed.subscribe_trades(1)
        maker.sell("TEST", 5, 100, id=1)
        assert run("journal", "backup", venue.data, tmp_path / "copy").returncode == 0
        assert run("journal", "verify", tmp_path / "copy").returncode == 0
        bot.buy("TEST", 2, 100)
        assert next(iter(feed)).number == 1
        venue.kill()
        shutil.rmtree(venue.data)
        (tmp_path / "copy").rename(venue.data)

        # Where they cannot reach it, the restored venue gives out their numbers again.
        with (
            VenueProcess(venue.folder, WHOLE_NUMBERS) as restored,
            Client(restored.address, account="taker") as taker,
        ):
            assert [taker.buy("TEST", 1, 100).filled for _ in range(6)] == [1] * 5 + [0]
        venue.start()
        for resume in (maker.open_orders, bot.open_orders, lambda: next(iter(feed))):
            with pytest.raises(ClientError) as refusal:
                resume()
            assert refusal.value.reason == "session_lost"


def test_the_two_exports_rebuild_every_balance_behind_retention_too(start_venue):
    keep = "[journal]\nsegment_mb = 1\nkeep_snapshots = 2\nsnapshot_commands = 1\n"
    venue = start_venue(VENUE + keep)

    def exported(table):
        lines = run("journal", "export", venue.data, table).stdout.splitlines()
        return [line.split(",") for line in lines[1:] if "desk0" in line or "(fees)" in line]

    with (
        connect([venue.address], "operator") as operator,
        connect([venue.address], "desk0") as desk,
    ):
        operator.deposit("desk0", "USD", "0.50", id=7)
        desk.sell("COIN", 2, 1000)
        operator.buy("COIN", 2, 1000)
        operator.settle("COIN", 10)
        assert [row[-2:] for row in exported("--trades")] == [["0.60", "-0.20"]]
        assert [row[:-1] for row in exported("--transfers")] == [
            ["opening", "desk0", "", "USD", "100000.00", "100000.00", ""],
            ["opening", "desk0", "", "COIN", "1000", "1000", ""],
            ["deposit", "desk0", "7", "USD", "0.50", "100000.50", ""],
            ["settlement", "desk0", "", "COIN", "-998", "0", "COIN"],
            ["settlement", "desk0", "", "USD", "9980.00", "111980.70", "COIN"],
        ]
        junk = noise(16_000).copy()  # all rejected, and quick to fill a segment
        junk["account"], junk["action"] = 0, 0
        eventually(lambda: len(operator.process(junk)) and not segments(venue.data)[0].match(FIRST))
    assert [row[:5] for row in exported("--transfers")] == [
        ["brought_forward", "desk0", "", "USD", "111980.70"],
        ["brought_forward", "(fees)", "", "USD", "0.40"],
    ]
    verified = run("journal", "verify", venue.data)
    assert "the balances of USD add up to 770000.50, as its transfers do" in verified.stdout


def test_a_folder_that_is_not_there_is_one_line(tmp_path):
    result = run("journal", "verify", tmp_path / "absent")
    assert result.returncode == 1
    assert result.stderr.endswith("absent: No such file or directory\n")
    assert result.stderr.count("\n") == 1


def test_a_venue_moves_to_nats_and_its_client_trades_on(start_venue, tmp_path):
    venue = start_venue(WHOLE_NUMBERS)
    trade(venue)
    with (
        Nodes(tmp_path, free_ports(1)) as nodes,
        Client(venue.address, account="taker", retry_s=150) as taker,
    ):
        url = f"{nodes.url}/metals"
        assert "in use" in run("journal", "move", venue.data, url).stderr
        assert venue.stop() == 0
        assert run("journal", "move", venue.data, url).returncode == 0
        assert venue.launch().process.wait(30) == 1
        assert f"was moved to {url}" in venue.output

        venue.command += ["--journal", url]
        venue.start()
        assert taker.buy("TEST", 9, 100, id=2).filled == 3
        assert run("journal", "export", url, "--reports").stdout.startswith(REPORTS)
        assert "makes 2 trades" in run("journal", "verify", url).stdout
        assert run("journal", "backup", url, tmp_path / "copy").returncode == 0
        assert "makes 2 trades" in run("journal", "verify", tmp_path / "copy").stdout


def test_an_export_names_whoever_held_an_accounts_number_at_the_time(tmp_path):
    directory, order = Directory(), np.zeros(1, COMMAND)
    order["id"], order["price"], order["qty"], order["account"] = 1, 100, 5, 1
    batches = [
        rules_commands(),
        book_commands(1, BookConfig()),
        directory.write(InstrumentNote(Listing(1, "TEST", "1", "1"))),
        directory.write(AccountNote("first")),
        order,
        CloseAccountCommand(account=1).pack(),
        directory.write(AccountNote("second", 1, 1)),
        order,
    ]
    store(tmp_path, [np.concatenate(batches)])
    rows = run("journal", "export", tmp_path, "--reports").stdout.splitlines()[1:]
    assert [row.split(",")[:2] for row in rows] == [
        ["accepted", "first"],
        ["cancelled", "first"],
        ["accepted", "second"],
    ]


def test_rules_from_a_newer_release_are_named(tmp_path):
    store(tmp_path, [RulesCommand(version=99).pack()])
    result = run("journal", "verify", tmp_path)
    assert (result.returncode, "version 99 of the rules" in result.stderr) == (1, True)
