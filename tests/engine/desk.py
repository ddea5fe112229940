"""A venue for small cases, which answers in short lines such as `fill #1 4@50 left 6 maker`."""

import numpy as np

from pricetime.engine import Action, BookConfig, Event, Flag, OrderType, Side
from pricetime.engine.core import Core
from pricetime.engine.kernel import Market, digest
from pricetime.engine.snapshot import capture, restore
from tests.engine.audit import Audit
from tests.engine.flows import Scene
from tests.engine.model import Command, pack, unpack
from tests.engine.reference import ReferenceVenue

MARKET = None


def line(report):
    words = [report.event.name.lower(), f"#{report.id}"]
    if report.event != Event.REJECTED:
        words.append(f"{report.qty}@{'market' if report.price is None else report.price}")
    if report.event in (Event.FILL, Event.REDUCED):
        words.append(f"left {report.leaves}")
    if report.detail:
        words.append(report.detail.name.lower())
    if report.fee is not None:
        words.append(f"fee {report.fee}")
    return " ".join(words)


class Desk:
    """The reference gets every command too, which checks the fields that a line leaves out."""

    def __init__(self, *books, **scene):
        scene = Scene(list(books) or [BookConfig()], **scene)
        self.venue, self.reference = scene.build(), scene.build(ReferenceVenue)

    def send(self, action, order_id=0, **fields):
        command = Command(order_id, action=action, **fields)
        self.rows = self.venue._core.process(pack([command]), self.reference is None)
        reports = unpack(self.rows)
        assert not self.reference or reports == self.reference.process(command)
        assert not Audit(self.venue._core.market).crossed_books()
        return [line(report) for report in reports]

    def control(self, *commands):
        """The reference knows no controls, so after one the engine answers alone."""
        self.reference = None
        self.rows = self.venue._core.process(np.concatenate([c.pack() for c in commands]), True)
        Audit(self.market)
        return [line(report) for report in unpack(self.rows)]

    def restart(self):
        """Goes on from a snapshot."""
        twin = Market(1, self.market.max_books)
        restore(twin, capture(self.market))
        assert digest(twin) == digest(self.market)
        self.venue._core = Core(twin, None)

    @property
    def market(self):
        return self.venue._core.market

    def buy(self, order_id, qty, price, side=Side.BUY, **fields):
        priced = {"order_type": OrderType.MARKET} if price is MARKET else {"price": price}
        return self.send(Action.ADD, order_id, qty=qty, side=side, **priced, **fields)

    def sell(self, order_id, qty, price, **fields):
        return self.buy(order_id, qty, price, Side.SELL, **fields)

    def cancel(self, order_id, **fields):
        return self.send(Action.CANCEL, order_id, **fields)

    def reduce(self, order_id, qty, **fields):
        return self.send(Action.REDUCE, order_id, qty=qty, **fields)

    def modify(self, order_id, total=None, flags=0, **fields):
        if total is not None:
            fields["qty"], flags = total, flags | Flag.TOTAL_QTY
        flags |= 0 if "price" in fields else Flag.KEEP_PRICE
        flags |= 0 if "qty" in fields else Flag.KEEP_QTY
        return self.send(Action.MODIFY, order_id, flags=flags, **fields)

    def time(self, time_ns):
        return self.send(Action.TIME, time_ns=time_ns)

    def trade_at(self, price):
        """Sets the last price of a book that has no order in the way."""
        self.sell(900, 1, price)
        return self.buy(901, 1, price)[3:]

    @property
    def depth(self):
        return self.venue.depth()
