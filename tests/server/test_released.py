"""What a release stored opens in every later one. The folders in `released/` never change."""

import shutil
from pathlib import Path

import pytest

from pricetime.clients import Client, Feed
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
