import random
import re
from decimal import Decimal

from pricetime.clients import Client, shortfall

VENUE = """
[[assets]]
name = "USD"
unit = "0.000001"
[[assets]]
name = "COIN"
unit = "0.001"
[[instruments]]
symbol = "COIN"
tick = "0.5"
lot = "0.01"
min_price = 100
base = "COIN"
quote = "USD"
maker_fee_bps = "3.33"
taker_fee_bps = "1.7"
taker_fee_per_lot = "0.01"
"""


def test_what_is_said_to_be_needed_is_just_enough(start_venue):
    venue, choose = start_venue(VENUE, data=False), random.Random(1).randint
    with (
        Client(venue.address, account="operator") as operator,
        Client(venue.address, account="buyer") as buyer,
    ):
        lot, terms, unit = Decimal("0.01"), buyer.terms("COIN"), Decimal("0.000001")
        operator.deposit("buyer", "USD", unit, id=1)
        for id in range(2, 42, 2):
            qty, price = choose(1, 10**6) * lot, Decimal(choose(200, 10 ** choose(3, 9))) / 2
            text = shortfall.explain("buy", qty, price, lot, terms, buyer.balances())
            needed, available = (
                Decimal(each.replace(",", "")) for each in re.findall(r"([\d,.]+) USD", text)
            )
            operator.deposit("buyer", "USD", needed - available - unit, id=id)
            assert buyer.buy("COIN", qty, price).reason == "no_funds"
            operator.deposit("buyer", "USD", unit, id=id + 1)
            assert buyer.buy("COIN", qty, price).status == "open"

        text = shortfall.explain("buy", lot, None, lot, terms, buyer.balances())
        assert re.fullmatch(r"0 USD is available \(.*\), which does not pay for another lot", text)
        text = shortfall.explain("sell", lot, None, lot, terms, buyer.balances())
        assert text == "it needs 0.01 COIN, and 0 COIN is available"
