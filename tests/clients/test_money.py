"""Fees, transfers and balances, through the clients and the shell, on a real venue."""

import json
from decimal import Decimal
from itertools import islice

import numpy as np
import pytest

from pricetime.clients import COMMAND, AsyncClient, Client
from tests.clients.cables import Cable
from tests.venues import VenueProcess, pricetime

CONFIG = """
assets = [{ name = "ETH", unit = "0.000000000000000001" }, { name = "ACME", unit = 1, credit = 10 }]

[[instruments]]
symbol = "ACME"
tick = "0.01"
lot = 1
min_price = 1
base = "ACME"
quote = "ETH"
maker_fee_bps = -1
taker_fee_bps = "2.5"
"""
WIDE = Decimal("9876543210.123456789012345678")


@pytest.fixture(scope="module")
def funded(tmp_path_factory):
    with VenueProcess(tmp_path_factory.mktemp("funded"), CONFIG) as venue:
        yield venue


def deposit(venue, account, amount, id=1):
    with Client(venue.address, account=account, connection="~new"):
        pass
    with Client(venue.address, account="operator") as operator:
        assert operator.deposit(account, "ETH", amount, id=id).status == "done"


async def test_a_fill_has_its_fee_singly_and_packed(funded):
    deposit(funded, "taker", 1000)
    commands = np.zeros(1, COMMAND)
    commands["price"], commands["qty"] = 10_000, 1
    async with AsyncClient(funded.address, account="maker") as maker:
        await maker.sell("ACME", 3, 100)
        with Client(funded.address, account="taker") as taker:
            assert taker.buy("ACME", 1, 100).fills[0].fee == Decimal("0.025")
            assert taker.process(commands, fees=True)["fee"].tolist() == [None, Decimal("0.025")]
            taker.process(commands)
            assert [report.fee for report in taker.reports(0)] == [None, Decimal("0.025")] * 3
        await maker.order(0)
        fees = [fee async for part in maker.packed_reports(0, fees=True) for fee in part["fee"]]
        assert fees == [None, *[Decimal("-0.01")] * 3]


def test_each_transfer_comes_once_across_a_cut_a_restart_and_a_new_process(funded):
    with Cable(funded.port) as cable, Client(cable.address, account="a", place={}) as client:
        deposit(funded, "a", WIDE, id=1)
        cable.plugged = False
        cable.cut()
        deposit(funded, "a", 2, id=2)
        cable.plugged = True
        first, second = islice(client.transfers(30), 2)
        assert (first.cause, first.asset, first.amount, second.id) == ("deposit", "ETH", WIDE, 2)
        deposit(funded, "a", 3, id=3)
        stored = json.dumps(client.place())
    funded.restart()
    deposit(funded, "a", 4, id=4)
    with Client(funded.address, account="a", place=json.loads(stored)) as client:
        assert [transfer.amount for transfer in islice(client.transfers(30), 2)] == [3, 4]
        assert (client.balances()[0].balance, list(client.transfers(0))) == (WIDE + 9, [])


def test_the_shell_shows_funds_and_profit_and_explains_a_refusal(funded):
    deposit(funded, "trader", 500)
    with Client(funded.address, account="seller") as seller:
        seller.sell("ACME", 2, 100)
    script = "buy 2 @ 100\nbuy 1 @ 50\nbuy 3 @ 90\nmodify 2 qty 7\nbalances\nstandings\nstandings X"
    done = pricetime("shell", "--port", funded.port, input=script)
    assert [" ".join(line.split()) for line in done.stdout.splitlines()[1:]] == [
        "fill order 1: buy 2 ACME @ 100.00, 0 left, fee 0.05 (taker)",
        "accepted order 2: buy 1 ACME @ 50.00",
        "rejected order 3: no_funds",
        "it needs 270.0675 ETH, fees included, and 249.9375 ETH is available "
        "(a balance of 299.95, less 50.0125 held by open orders)",
        "rejected order 2: no_funds",
        "it needs 350.0875 ETH, fees included, and 299.95 ETH is available",
        "asset balance held credit available",
        "ETH 299.95 50.0125 0 249.9375",
        "ACME 2 0 10 12",
        "profit -0.05 ETH, after fees of 0.05",
        "rank account profit ETH volume fees positions",
        "trader -0.05 200 0.05 2 ACME",
    ]
    assert (done.returncode, done.stderr[:7]) == (1, "line 7:")


def test_the_shell_shows_profit_in_the_asset_of_public_standings(start_venue):
    config = """
    assets = [
        { name = "USD", unit = 1, opening = 9 },
        { name = "EUR", unit = 1 },
        { name = "X", unit = 1 },
    ]
    standings = { public = true, asset = "USD" }
    instruments = [
        { symbol = "XEUR", tick = 1, lot = 1, min_price = 1, base = "X", quote = "EUR" },
        { symbol = "XUSD", tick = 1, lot = 1, min_price = 1, base = "X", quote = "USD" },
    ]
    """
    done = pricetime("shell", "--port", start_venue(config, data=False).port, input="balances")
    assert (done.stderr, done.stdout.splitlines()[-1]) == ("", "profit 0 USD, after fees of 0")
