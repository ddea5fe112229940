"""An order as FIX sees it, and a request that the venue has yet to answer. Both are stored."""

from decimal import Decimal

from msgspec import Struct

from pricetime.clients.requests import SideName
from pricetime.protocol.decimals import Instrument

# OrdStatus and ExecType share these.
NEW, PARTIALLY_FILLED, FILLED, CANCELED, REPLACED, REJECTED = "0", "1", "2", "4", "5", "8"
PENDING_NEW, EXPIRED, RESTATED, TRADE, ORDER_STATUS = "A", "C", "D", "F", "I"
OPEN = frozenset({PENDING_NEW, NEW, PARTIALLY_FILLED})

BUY, SELL = "1", "2"
# 5 and 6 are short sales.
SIDES: dict[str, SideName] = {BUY: "buy", SELL: "sell", "5": "sell", "6": "sell"}
_MORE_PLACES = 8  # than the tick has, in an average price


class Order(Struct, array_like=True, gc=False):
    """Its terms are the client's own text. Fields may only be appended."""

    key: str  # its first ClOrdID
    name: str  # the ClOrdID that it now goes by
    symbol: str
    side: str
    qty: str = ""  # counts what has filled
    kind: str = ""  # OrdType
    price: str = ""
    stop: str = ""
    tif: str = ""
    expire_ns: int = 0
    display: str = ""
    post_only: bool = False
    account: str = ""  # the client's own label, which is only echoed
    id: int = 0  # at the venue
    status: str = PENDING_NEW
    leaves: str = "0"
    filled: str = "0"
    average: str = "0"
    filled_lots: int = 0
    filled_value: int = 0  # in ticks times lots
    is_triggered: bool = False
    route: str = ""  # the header fields that take its reports to a third party

    def fill(self, instrument: Instrument, ticks: int, lots: int) -> None:
        self.filled_lots += lots
        self.filled_value += ticks * lots
        self.filled = instrument.quantities.text(self.filled_lots)
        prices = instrument.prices
        steps, rest = divmod(self.filled_value, self.filled_lots)
        if not rest:
            self.average = prices.text(steps)
            return
        twice = 2 * self.filled_value * prices.units * 10**_MORE_PLACES // self.filled_lots
        rounded = Decimal(f"{(twice + 1) // 2}e-{prices.places + _MORE_PLACES}")
        self.average = f"{rounded:f}".rstrip("0").rstrip(".")

    def leave(self, instrument: Instrument, lots: int) -> None:
        self.leaves = instrument.quantities.text(lots)
        self.status = FILLED if not lots else PARTIALLY_FILLED if self.filled_lots else NEW

    def end(self, status: str) -> None:
        self.leaves, self.status = "0", status


class Request(Struct, array_like=True, gc=False):
    """Fields may only be appended."""

    kind: str  # the MsgType that asked for it
    name: str  # its ClOrdID
    order: Order  # a mass cancel has one that holds only its type, symbol and side
    made_ns: int
    former: str = ""  # OrigClOrdID
    number: int = 0  # at the venue
    qty: str = ""  # this and the next two are a replacement's
    price: str = ""
    stop: str = ""
    cut: str = ""  # what a replacement takes off, if that is all that it does
    swept: int = 0  # orders that a mass cancel has ended so far
    route: str = ""  # for a refusal of a cancel or a replacement


# Stands where there is no order: for an unknown ClOrdID, or that of a mass cancel.
NO_ORDER = Order("", "", "", "", status=REJECTED)
