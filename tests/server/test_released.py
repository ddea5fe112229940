"""What a release stored opens in every later one. The folders in `released/` never change."""

import csv
import shutil
import socket
from pathlib import Path

import msgspec
import pytest

from pricetime.clients import Client, Feed
from pricetime.protocol.framing import frame
from pricetime.protocol.messages import Login, Report
from tests.venues import VenueProcess

RELEASED = Path(__file__).with_name("released")


def summary(orders):
    return sorted(
        (order.id, order.symbol, f"{order.leaves}", f"{order.filled}") for order in orders
    )


@pytest.mark.parametrize("left_out", ["nothing", "*.snapshot"])
def test_version_1_opens_whole(tmp_path, left_out):
    venue = VenueProcess(tmp_path, (RELEASED / "1/venue.toml").read_text())
    shutil.copytree(RELEASED / "1/folder", venue.data, ignore=shutil.ignore_patterns(left_out))
    with (
        venue,
        Client(venue.address, account="maker") as maker,
        Client(venue.address, account="taker") as taker,
        Client(venue.address, account="operator") as operator,
        Feed(venue.feed_address) as feed,
    ):
        assert "passed over" not in venue.output
        assert summary(maker.open_orders()) == [
            (1, "ZINC", "5", "0"),
            (2, "GOLD", "5.0", "4.0"),
            (4, "GOLD", "1.0", "0.0"),
            (2**64 - 1, "GOLD", "0.5", "1.5"),
        ]
        assert [f"{order.stop}" for order in taker.open_orders()] == ["94.00", "101.00", "None"]
        assert taker.depth("ZINC").indicative_qty == 3
        operator.resume("ZINC")
        taker.buy("GOLD", "5", "100.00")
        feed.subscribe_trades(1)
        events = feed.events(timeout_s=30)
        sizes = [f"{next(events).qty}" for _ in range(7)]
        assert sizes == ["4.0", "1.0", "0.5", "3", "0.5", "4.0", "0.5"]


COLUMNS = [
    "request",
    "event",
    "detail",
    "id",
    "instrument",
    "side",
    "price",
    "qty",
    "leaves",
    "trade",
    "time_ns",
]


def reports_that_clients_saw(account):
    """The flow meets every rule that version 2 corrects, before its snapshot and after it."""
    with (RELEASED / "rules-1/reports.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["account"] == account]
    return [tuple(int(row[name] or 0) for name in COLUMNS) for row in rows]


@pytest.mark.parametrize("left_out", ["nothing", "*.snapshot"])
def test_a_journal_of_the_first_rules_gives_the_reports_that_its_clients_saw(tmp_path, left_out):
    venue = VenueProcess(tmp_path, (RELEASED / "rules-1/venue.toml").read_text())
    shutil.copytree(
        RELEASED / "rules-1/folder", venue.data, ignore=shutil.ignore_patterns(left_out)
    )
    for _ in range(2):  # the second start finds both versions in one journal
        with venue:
            assert "passed over" not in venue.output
            for account in ("maker", "taker", "operator"):
                seen = reports_that_clients_saw(account)
                assert reports_from_the_first(venue, account, len(seen)) == seen


def reports_from_the_first(venue, account, count):
    with (
        socket.create_connection(("127.0.0.1", venue.port), 30) as sock,
        sock.makefile("rb") as file,
    ):
        sock.sendall(frame([Login(1, account, next_seq=1)]))
        reports = []
        while len(reports) < count:
            messages = msgspec.msgpack.decode(file.read(int.from_bytes(file.read(4), "big")))
            reports += [
                message for message in messages if message[0] == Report.__struct_config__.tag
            ]
    return [tuple(value or 0 for value in report[2:13]) for report in reports]


def test_a_server_goes_on_from_such_a_journal_under_the_newest_rules(tmp_path):
    venue = VenueProcess(tmp_path, (RELEASED / "rules-1/venue.toml").read_text())
    shutil.copytree(RELEASED / "rules-1/folder", venue.data)
    with venue, Client(venue.address, account="maker") as maker:
        assert maker.buy("OPEN", 1, 50, tif="day").reports[0].event == "accepted"
