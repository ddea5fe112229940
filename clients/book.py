"""A copy of one instrument's public book, kept from the feed."""

from bisect import bisect_left, insort
from decimal import Decimal
from typing import Literal, NamedTuple

from pricetime.clients import events
from pricetime.clients.answers import Gap
from pricetime.clients.core.directory import UNLISTED
from pricetime.clients.errors import ClientError
from pricetime.clients.views import SIDES, Level, as_levels, as_price, as_qty
from pricetime.engine.codes import Side
from pricetime.protocol import messages as wire


class ShownOrder(NamedTuple):
    order: int
    price: Decimal
    qty: Decimal


class _Ladder:
    def __init__(self, sign: int) -> None:
        self.lots: dict[int, int] = {}
        self._sign = sign
        self._keys: list[int] = []  # the best last, where a change moves the least

    def show(self, ticks: int, lots: int) -> None:
        if lots:
            if ticks not in self.lots:
                insort(self._keys, self._sign * ticks)
            self.lots[ticks] = lots
        elif self.lots.pop(ticks, 0):
            del self._keys[bisect_left(self._keys, self._sign * ticks)]

    def change(self, ticks: int, lots: int) -> None:
        self.show(ticks, self.lots.get(ticks, 0) + lots)

    def best(self, count: int | None) -> list[tuple[int, int]]:
        keys = self._keys if count is None else self._keys[max(0, len(self._keys) - count) :]
        return [(self._sign * key, self.lots[self._sign * key]) for key in reversed(keys)]


class LocalBook:
    """Give `apply` every event of a feed that has subscribed to this symbol and channel."""

    def __init__(self, symbol: str, channel: Literal["depth", "orders"] = "depth") -> None:
        if channel not in ("depth", "orders"):
            raise ValueError(f"a book needs the channel depth or orders, not {channel!r}")
        self.symbol = symbol
        self.channel = channel
        self.ready = False  # a whole snapshot has come, and the connection has held since
        self.seq = 0
        self.status: events.BookStatus | None = None
        self._update = events.LevelUpdate if channel == "depth" else events.OrderUpdate
        self._instrument = UNLISTED
        self._loading = False
        self._clear()

    def apply(self, event: events.FeedEvent) -> bool:
        """Says whether the event was for this book. Raises `ClientError` if one was skipped."""
        if isinstance(event, Gap) or event.instrument.symbol != self.symbol:
            return False
        if type(event) is self._update:
            return self._change(event.raw)
        if isinstance(event, events.BookStatus):
            self.status = event
            return True
        marks = events.BookStart, events.BookReady, events.BookStale
        if not isinstance(event, marks) or event.channel != self.channel:
            return False
        self.ready = self._loading and isinstance(event, events.BookReady)
        self._loading = isinstance(event, events.BookStart)
        if isinstance(event, events.BookStart):
            self._instrument, self.seq = event.instrument, event.seq
            self._clear()
        return True

    def bids(self, levels: int | None = None) -> list[Level]:
        """The best first."""
        return as_levels(self._instrument, self._ladders[Side.BUY].best(levels))

    def asks(self, levels: int | None = None) -> list[Level]:
        """The best first."""
        return as_levels(self._instrument, self._ladders[Side.SELL].best(levels))

    def orders(self, side: Literal["buy", "sell"]) -> list[ShownOrder]:
        """One side's orders, in the order that they would fill."""
        if self.channel != "orders":
            raise ValueError("only a book on the orders channel knows single orders")
        code, instrument = SIDES.code(side), self._instrument
        rows = [row for row in self._orders.values() if row.side == code]
        rows.sort(key=lambda row: row.price, reverse=code == Side.BUY)
        return [
            ShownOrder(row.order, as_price(instrument, row.price), as_qty(instrument, row.qty))
            for row in rows
        ]

    def _clear(self) -> None:
        self._ladders = _Ladder(1), _Ladder(-1)
        self._orders: dict[int, wire.OrderUpdate] = {}  # in order of arrival

    def _change(self, update: wire.LevelUpdate | wire.OrderUpdate) -> bool:
        if not (self.ready or self._loading):
            return False
        expected = self.seq + self.ready
        if update.seq != expected:
            self.ready = self._loading = False
            raise ClientError("gap", f"{self.symbol}: update {update.seq} came for {expected}")
        self.seq = expected
        if isinstance(update, wire.LevelUpdate):
            self._ladders[update.side].show(update.price, update.qty)
            return True
        if before := self._orders.get(update.order):
            self._ladders[before.side].change(before.price, -before.qty)
        if update.qty:
            self._ladders[update.side].change(update.price, update.qty)
            self._orders[update.order] = update
        elif before:
            del self._orders[update.order]
        return True
