"""Fees and transfers on the wire."""

import pytest

from pricetime.engine.codes import Cause
from pricetime.protocol import messages as m
from pricetime.protocol import operating
from tests.server.wire import BUY, SELL, records, reports_in, soon

CONFIG = """
[[assets]]
name = "ETH"
unit = "0.000000000000000001"
opening = 1000000
[[assets]]
name = "ACME"
unit = 1
credit = "unlimited"
[[instruments]]
symbol = "ACME"
tick = 1
lot = 1
base = "ACME"
quote = "ETH"
maker_fee_bps = -1
taker_fee_bps = 2500
"""


def eth(text):
    whole, _, part = text.partition(".")
    return f"{whole}.{part:0<18}"


@pytest.mark.parametrize("snapshot", [False, True])
async def test_fees_and_transfers_come_whole_and_again_after_a_kill(start, dial, snapshot):
    venue = start(("journal.snapshot_commands = 1" if snapshot else "") + CONFIG)
    operator = await dial.orders(venue, "operator")
    maker, taker = await dial.orders(venue, money=True), await dial.orders(venue)
    assert maker.welcome.next_transfer == 2  # the opening came before the login
    maker.add(1, 1, SELL, 100, 2)
    seen = (await maker.done())[:-1]
    assert [report.fee for report in await taker.ask(m.Add, 1, 1, BUY, 100, 1)] == [None, eth("25")]
    await operator.ask(operating.Deposit, maker.name, 7, "ETH", "0.5")
    await taker.ask(m.Add, 2, 1, BUY, 100, 1)
    seen += await maker.until(lambda each: isinstance(each, m.Report) and each.seq == 3)
    _, fill, deposit, _ = seen
    assert fill.fee == eth("-0.01")
    balance = eth("1000100.51")
    assert deposit == m.Transfer(
        2, Cause.DEPOSIT, 7, "ETH", eth("0.5"), balance, 0, deposit.time_ns
    )

    if snapshot:
        saved = 'pricetime_snapshots_total{result="saved"}'
        before = venue.metric(saved)
        await operator.ask(m.Cancel, 1)
        await soon(lambda: venue.metric(saved) > before)
    again = await dial.resume(venue.restart(), maker, 1, money=True, next_transfer=2)
    assert (await again.done())[:-1] == seen
    unasked = await dial.resume(venue, maker, 1)
    assert (await unasked.done())[:-1] == [each for each in seen if each != deposit]


async def test_every_fill_of_a_sweep_longer_than_the_ring_has_its_fee(start, dial):
    venue, count = start(CONFIG.replace("opening = 1000000", 'credit = "unlimited"')), 40_000
    wire = await dial.orders(venue, money=True)
    wire.pack(records(count, id=range(count), side=SELL, price=range(1, count + 1), qty=1))
    await wire.done()
    wire.pack(records(1, id=count, side=BUY, price=count, qty=count))
    messages = await wire.done()
    fees = {}
    for message in (each for each in messages if isinstance(each, m.Fees)):
        fees.update(enumerate(message.fees, message.seq))
    takers = [(r.price, fees[r.seq]) for r in reports_in(messages)[2::2]]
    assert takers == [(price, eth(str(price / 4))) for price in range(1, count + 1)]

    plain = await dial.resume(venue, wire, 3 * count - 999)
    assert [r.fee for r in await plain.answers()] == [fees[3 * count + n] for n in range(-999, 2)]
