"""What each call puts on the wire, and what it refuses to."""

from decimal import Decimal

import numpy as np
import pytest

from pricetime.clients import AsyncClient, ClientError
from pricetime.engine.codes import NO_SUCH_INSTRUMENT, Action, Side, TimeInForce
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
        (lambda far: far.buy("DEMO", 1, 1, tif="week"), "one of gtc, ioc, fok, gtd"),
        (lambda far: far.buy("DEMO", 1, 1, post_only="no"), "True or False"),
        (lambda far: far.buy("DEMO", 1, 1, postonly=True), "no option 'postonly'"),
        (lambda far: far.buy("DEMO", 1, 1, expire_ns=1e18), "whole number"),
        (lambda far: far.buy("DEMO", Side.SELL, 1), "not a price or a quantity"),
        (lambda far: far.buy("DEMO", np.True_, 1), "is not exact"),
        (lambda far: far.buy("DEMO", 1, np.float64(1)), "is not exact"),
        (lambda far: far.buy("DEMO", 1, np.timedelta64(1, "s")), "is not exact"),
        (lambda far: far.buy("DEMO", 1, 1, post_only=Side.SELL), "True or False"),
        (lambda far: far.buy("DEMO", 1, 1, tif=Side.SELL), "one of gtc"),
        (lambda far: far.cancel(Side.SELL), "whole number"),
        (lambda far: far.cancel(np.True_), "whole number"),
        (lambda far: far.cancel_all(Side.BUY), "a symbol must be a string"),
        (lambda far: far.cancel_all(side=True), "one of buy, sell"),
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


def test_what_numpy_arrays_hold_serves_as_it_is():
    far = OrderWire()
    far.buy(np.str_("DEMO"), np.uint8(200), np.int64(5), post_only=np.True_, id=np.int32(1))
    far.sell("DEMO", np.int16(1), np.str_("market"), id=2)
    far.disable_account(np.str_("maker"))
    assert far.heard() == [
        wire.Add(1, 1, 1, 0, 500, 200, post_only=True),
        wire.Add(2, 2, 1, 1, None, 1),
        wire.ManageAccount(3, "maker", Action.DISABLE),
    ]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"cancel_on_disconnect": "false"}, "True or False"),
        ({"tls": "no"}, "True or False"),
        ({"retry_s": "5"}, "number of seconds"),
        ({"retry_s": float("nan")}, "number of seconds"),
        ({"max_unread": True}, "whole number"),
        ({"address": ("127.0.0.1", 7001)}, "host:port"),
    ],
)
def test_a_setting_that_would_be_misread_is_refused(options, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        AsyncClient(account="maker", **options)


def test_an_order_of_which_the_venue_says_nothing_is_not_called_done():
    far = OrderWire()
    order = far.buy("DEMO", 1, 1)
    far.heard()
    far.say(wire.Done(1))
    with pytest.raises(ClientError, match="says nothing of order"):
        order._result()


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
