"""What each call puts on the wire, and what it refuses to."""

from decimal import Decimal

import numpy as np
import pytest

from pricetime.engine.codes import NO_SUCH_INSTRUMENT, TimeInForce
from pricetime.protocol import messages as wire
from tests.clients.core.wires import LISTINGS, OrderWire


def test_every_option_reaches_the_wire_in_ticks_and_lots():
    far = OrderWire()
    far.sell("DEMO", 10, "100.25", id=np.uint64(7), post_only=True, stp="decrement", display=2)
    far.buy("DEMO", Decimal(3), "market", id=8, stop=99, trigger="quote", tif=TimeInForce.FOK)
    far.buy("DEMO", "1.0", 0, id=0, expire_ns=5, stop=None)
    far.modify(7, price="1.5", stop=2, total_qty=4)
    far.reduce(7, 1, symbol="DEMO")
    far.cancel_all("DEMO", "sell")
    assert far.heard() == [
        wire.Add(1, 7, 1, 1, 10025, 10, post_only=True, stp=4, display=2),
        wire.Add(2, 8, 1, 0, None, 3, tif=2, stop=9900, trigger=1),
        wire.Add(3, 0, 1, 0, 0, 1, tif=3, expire_ns=5),
        wire.Modify(4, 7, price=150, stop=200, total_qty=4),
        wire.Reduce(5, 7, 1, 1),
        wire.CancelAll(6, 1, 1),
    ]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda far: far.buy("DEMO", 1, 1.5), "1.5 is not exact"),
        (lambda far: far.buy("DEMO", True, 1), "True is not exact"),
        (lambda far: far.buy("DEMO", 1, None), "None is not exact"),
        (lambda far: far.buy("NOPE", 1, 1.5), "1.5 is not exact"),
        (lambda far: far.buy("DEMO", 1, "1.005"), "not a multiple of the tick 0.01"),
        (lambda far: far.buy("DEMO", 1, 1, id=-1), "id must be from 0"),
        (lambda far: far.buy("DEMO", 1, 1, tif="day"), "one of gtc, ioc, fok, gtd"),
        (lambda far: far.buy("DEMO", 1, 1, post_only="no"), "True or False"),
        (lambda far: far.buy("DEMO", 1, 1, postonly=True), "no option 'postonly'"),
        (lambda far: far.buy("DEMO", 1, 1, expire_ns=1e18), "whole number"),
        (lambda far: far.cancel(2**64), "id must be from 0"),
        (lambda far: far.cancel(None), "whole number"),
        (lambda far: far.cancel_all(side="bid"), "one of buy, sell"),
        (lambda far: far.disable_account("x" * 257), "at most 256"),
        (lambda far: far.disable_account("\udc80"), "printable"),
        (lambda far: far.add_instrument("NEW", 0.1, 1), "0.1 is not exact"),
    ],
)
def test_a_value_that_cannot_be_sent_is_named_and_uses_no_request_number(call, cause):
    far = OrderWire()
    far.buy("DEMO", 1, Decimal("1.5"))  # equal to the float, and now remembered
    with pytest.raises((TypeError, ValueError), match=cause):
        call(far)
    far.cancel(1)
    assert [message.request for message in far.heard()] == [1, 2]


def test_an_unknown_symbol_is_left_for_the_venue_to_reject():
    far = OrderWire()
    far.buy("NOPE", "0.5", "1.23456")
    far.cancel_all("NOPE")
    assert [message.instrument for message in far.heard()] == [NO_SUCH_INSTRUMENT] * 2


def test_a_change_needs_its_symbol_once_the_grids_differ():
    far = OrderWire(listings=[*LISTINGS, wire.Listing(2, "SAME", "0.010", "1")])
    far.modify(1, price=1)
    far.say(wire.Listed([wire.Listing(3, "FINE", "0.001", "1")]))
    with pytest.raises(ValueError, match="give the order's symbol"):
        far.modify(1, price=1)
    far.modify(1, price=1, symbol="FINE")
    assert [message.price for message in far.heard()] == [100, 1000]
