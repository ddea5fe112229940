import pytest

from pricetime.cli.nodes import Nodes, free_ports
from pricetime.clients import Client
from pricetime.config.schema import JournalConfig
from pricetime.server.journal import open_journal
from tests.venues import WHOLE_NUMBERS, VenueProcess, eventually, pricetime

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
    result = pricetime("journal", "verify", running.data)
    assert (result.returncode, result.stderr) == (0, "")
    assert "the snapshot at" in result.stdout
    assert "from command 0 makes 2 trades" in result.stdout


def test_exported_trades_are_what_the_feed_printed(running):
    printed = pricetime("feed", "--port", running.feed_port, "--from", 1, "--count", 2).stdout
    assert ",LATE,,9.75,1.5," in printed
    assert pricetime("journal", "export", running.data, "--trades").stdout == printed


def test_exported_reports_name_their_accounts_and_instruments(running):
    exported = pricetime("journal", "export", running.data, "--reports").stdout
    assert exported.startswith(REPORTS)
    assert exported.endswith(",9.75,1.5,0.0,auction,2,\n")


@pytest.mark.parametrize("action", [["verify"], ["export", "--trades"]])
def test_damage_is_named_even_where_a_snapshot_would_hide_it(copy, action):
    flip(min(copy.glob("*.journal")), 70)
    result = pricetime("journal", *action, copy)
    assert (result.returncode, result.stdout) == (1, "")
    assert "0.journal, offset 32: a record is damaged" in result.stderr


def test_a_snapshot_whose_content_is_bad_fails_the_verification(copy):
    journal = open_journal(JournalConfig(data=str(copy)))
    list(journal.follow(0))
    journal.save_snapshot(1, [b"sound, but not a venue"])
    journal.close()
    result = pricetime("journal", "verify", copy)
    assert result.returncode == 1
    assert "01.snapshot: its heading cannot be read" in result.stdout


def test_a_folder_that_is_not_there_is_one_line(tmp_path):
    result = pricetime("journal", "verify", tmp_path / "absent")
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
        assert "in use" in pricetime("journal", "move", venue.data, url).stderr
        assert venue.stop() == 0
        assert pricetime("journal", "move", venue.data, url).returncode == 0
        assert venue.launch().process.wait(30) == 1
        assert f"was moved to {url}" in venue.output

        venue.command += ["--journal", url]
        venue.start()
        assert taker.buy("TEST", 9, 100, id=2).filled == 3
        assert pricetime("journal", "export", url, "--reports").stdout.startswith(REPORTS)
        assert "makes 2 trades" in pricetime("journal", "verify", url).stdout
