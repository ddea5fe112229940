"""Commands, reports and orders as plain values, shared by the reference venue and the tests."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pricetime.engine import (
    COMMAND,
    Action,
    BookConfig,
    Detail,
    Event,
    OrderType,
    Phase,
    Side,
    TimeInForce,
)
from pricetime.engine.controls import Notice
from pricetime.engine.funding import Asset, Funding


class Command(NamedTuple):
    """A `COMMAND` record, field for field."""

    id: int = 0
    price: int = 0
    qty: int = 0
    stop: int = 0
    display: int = 0
    time_ns: int = 0
    action: int = Action.ADD
    side: int = 0
    tif: int = 0
    order_type: int = 0
    flags: int = 0
    post_only: int = 0
    stp: int = 0
    trigger: int = 0
    instrument: int = 0
    account: int = 0
    reserved: int = 0


class Report(NamedTuple):
    event: Event
    account: int
    id: int
    instrument: int
    detail: Detail = Detail.NONE
    # A rejection promises nothing about the rest.
    side: Side | None = None
    price: int | None = None
    qty: int | None = None
    leaves: int | None = None
    trade: int = 0
    fee: int | None = None  # in units


@dataclass(eq=False)
class Order:
    account: int
    id: int
    instrument: int
    side: int
    price: int | None  # None for a market order
    leaves: int
    tif: int
    post_only: int
    stp: int
    display: int | None
    stop: int | None  # None once it has fired
    trigger: int
    expire_ns: int
    filled: int = 0
    hidden: int = 0

    @property
    def shown(self):
        return self.leaves - self.hidden

    @property
    def may_rest(self):
        return self.price is not None and self.tif in (
            TimeInForce.GTC,
            TimeInForce.GTD,
            TimeInForce.DAY,
        )

    def reaches(self, price):
        if self.price is None:
            return True
        return price <= self.price if self.side == Side.BUY else price >= self.price

    def shrink(self, qty):
        """Hidden quantity goes first."""
        self.leaves -= qty
        self.hidden = max(0, self.hidden - qty)

    def show_a_slice(self, used=0):
        self.hidden = max(0, self.leaves - (self.display or self.leaves) + used)


@dataclass
class Book:
    config: BookConfig
    resting: list[Order] = field(default_factory=list)  # both sides, in the order of joining
    stops: list[Order] = field(default_factory=list)
    phase: Phase = Phase.CONTINUOUS
    last: int | None = None
    auction_end_ns: int | None = None
    prints: list[int] = field(default_factory=list)  # trade prices that stops have yet to see
    band: tuple[int, int] | None = None
    funding: Funding | None = None
    base: Asset | None = None
    quote: Asset | None = None

    def queue(self, side):
        """One side in priority order. The sort is stable, which gives time priority."""
        orders = [order for order in self.resting if order.side == side]
        return sorted(orders, key=lambda order: -order.price if side == Side.BUY else order.price)

    def in_listing_order(self):
        """Bids, asks and then stops, as a cancel of the whole book goes through them."""
        stops = sorted(
            self.stops, key=lambda o: (o.trigger, -o.side, -o.stop if o.side else o.stop)
        )
        return self.queue(Side.BUY) + self.queue(Side.SELL) + stops

    def best(self, side):
        queue = self.queue(side)
        return queue[0].price if queue else None


def pack(commands):
    return np.array([tuple(command) for command in commands], COMMAND)


def unpack(rows):
    reports = []
    for values in rows.tolist():
        row = dict(zip(rows.dtype.names, values, strict=True))
        if row["event"] == Notice.FEE:
            assert (row["account"], row["id"], row["trade"]) == (
                *reports[-1][1:3],
                reports[-1].trade,
            )
            reports[-1] = reports[-1]._replace(fee=row["qty"] * 2**64 + row["price"] % 2**64)
        if row["event"] > max(Event):
            continue  # a notice
        head = Event(row["event"]), row["account"], row["id"], row["instrument"]
        price = None if row["order_type"] == OrderType.MARKET else row["price"]
        rest = row["side"], price, row["qty"], row["leaves"], row["trade"]
        rest = () if row["event"] == Event.REJECTED else rest
        reports.append(Report(*head, Detail(row["detail"]), *rest))
    return reports
