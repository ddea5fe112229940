"""Fees and transfers, with no sockets."""

from decimal import Decimal

import numpy as np

from pricetime.clients import COMMAND, Gap
from pricetime.clients.core.runs import Run
from pricetime.engine.codes import Cause, Event
from pricetime.protocol import messages as wire
from tests.clients.core.wires import OrderWire, read_all, report

WIDE = "1234567890123.123456789012345678"


def transfer(number):
    return wire.Transfer(number, Cause.WITHDRAWAL, 7, "ETH", f"-{WIDE}", "0", 0, 0)


def test_a_fee_is_exact_in_whichever_form_it_comes_and_is_read():
    far = OrderWire()
    batch = far.link.calls.submit_packed(np.zeros(1, COMMAND), fees=True)
    far.heard()
    rows = [report(1, 1), report(2, 1, Event.FILL), report(3, 1, Event.FILL)]
    rows[2].fee = "0.00"
    records = Run(1, rows[:2]).records().tobytes()
    far.say(wire.PackedReports(1, records), wire.Fees(1, [None, WIDE]), rows[2], wire.Done(1))
    fees = [None, Decimal(WIDE), 0]
    assert batch._result()["fee"].tolist() == fees
    reader = far.link.inbox.reader()
    assert reader.is_ready() and reader.pop().fee is None
    assert far.link.inbox.packed_reader(fees=False).is_ready()
    [rest] = read_all(far.link.inbox.packed_reader(fees=True))
    assert (rest["fee"].tolist(), rest["event"].tolist()) == (fees[1:], [Event.FILL] * 2)


def test_each_transfer_is_given_once_or_is_in_a_gap():
    far = OrderWire(place={})
    far.connect(1, next_transfer=4)
    far.say(transfer(4), transfer(5))
    assert far.connect(1, next_transfer=6).next_transfer == 6
    far.say(transfer(5), transfer(6), transfer(9))
    *kept, gap, last = read_all(far.link.transfers.reader())
    assert ([each.number for each in kept], gap, last.number) == ([4, 5, 6], Gap(7, 9), 9)
    assert (last.cause, last.amount, last.symbol) == ("withdrawal", Decimal(f"-{WIDE}"), "")
    assert OrderWire(place=far.link.place(1)).connect(1).next_transfer == 10
