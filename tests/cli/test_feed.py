"""`pricetime feed`."""

import csv
import subprocess

import numpy as np

from pricetime.clients import COMMAND, Client
from tests.cli.commands import run
from tests.venues import PRICETIME, WHOLE_NUMBERS

TWO_INSTRUMENTS = WHOLE_NUMBERS + '[[instruments]]\nsymbol = "FINE"\ntick = "0.05"\nlot = "1e-8"\n'


def test_feed_prints_each_trade_of_a_symbol_as_it_happens(start_venue):
    venue = start_venue(TWO_INSTRUMENTS)
    options = "--port", str(venue.feed_port), "--from", "1", "--count", "2", "--symbol", "FINE"
    with (
        subprocess.Popen([*PRICETIME, "feed", *options], stdout=subprocess.PIPE, text=True) as feed,
        Client(venue.address, account="maker") as client,
    ):
        rows = csv.DictReader(feed.stdout)
        client.sell("TEST", 5, 1), client.sell("FINE", 1, "0.15")
        for number in "2", "4":
            client.buy("TEST", 1, 1), client.buy("FINE", "0.00000001", 1)
            assert [*next(rows).values()][:5] == [number, "FINE", "buy", "0.15", "0.00000001"]
        assert (list(rows), feed.wait(30)) == ([], 0)
    unknown = run("feed", "--port", venue.feed_port, "--symbol", "NOPE")
    assert (unknown.returncode, unknown.stdout) == (1, "")
    assert unknown.stderr == "pricetime feed: the venue has no instrument 'NOPE'\n"


def test_a_gap_is_named_and_fails_the_command(start_venue):
    venue = start_venue("[limits]\ntrades_kept = 9\n")
    commands = np.zeros(140_000, COMMAND)
    commands["price"] = commands["qty"] = 1
    commands["id"] = commands["side"] = np.arange(len(commands)) % 2
    with Client(venue.address, account="maker") as client:
        client.process(commands)
    done = run("feed", "--port", venue.feed_port, "--from", 1, "--count", 1)
    [row] = csv.DictReader(done.stdout.splitlines())
    assert (
        done.stderr == f"pricetime feed: trades 1 to {int(row['trade']) - 1} are no longer kept\n"
    )
    assert done.returncode == 1
