"""A copy of one instrument's public book, kept from the feed."""

from bisect import bisect_left
from decimal import Decimal
from typing import Literal, NamedTuple

from pricetime.clients import events
from pricetime.clients.answers import Gap
from pricetime.clients.arguments import whole
from pricetime.clients.directory import UNLISTED
from pricetime.clients.errors import ClientError
from pricetime.clients.views import SIDES, Level, as_levels, as_price, as_qty
from pricetime.engine.codes import Side
from pricetime.protocol import messages as wire


class ShownOrder(NamedTuple):
    order: int
    price: Decimal
    qty: Decimal


class _Ladder:
    """Each change and each read is one step on one list, so that a reader needs no lock."""

    def __init__(self, sign: int) -> None:
        self._sign = sign
        self._keys: list[int] = []  # the best last, where a change moves the least
        self._levels: list[tuple[int, int]] = []  # ticks and lots, in the same order

    def show(self, ticks: int, lots: int, *, is_change: bool = False) -> None:
        keys, key = self._keys, self._sign * ticks
        place = bisect_left(keys, key)
        if place == len(keys) or keys[place] != key:
            if lots:
                keys.insert(place, key)
                self._levels.insert(place, (ticks, lots))
        elif lots := lots + (self._levels[place][1] if is_change else 0):
            self._levels[place] = ticks, lots
        else:
            del keys[place], self._levels[place]

    def best(self, count: int | None) -> list[tuple[int, int]]:
        return self._levels[: None if count is None else -1 - whole("levels", count) : -1]


class LocalBook:
    """Give `apply` every event of a feed that has subscribed to this symbol and channel.

    While one thread applies events, others may read: each read is of one moment.
    """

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
        self._loading = False
        if isinstance(event, events.BookStart):
            self._instrument, self.seq = event.instrument, event.seq
            self._clear()
            self._loading = True
        return True

    def bids(self, levels: int | None = None) -> list[Level]:
        """The best first."""
        return self._best(Side.BUY, levels)

    def asks(self, levels: int | None = None) -> list[Level]:
        """The best first."""
        return self._best(Side.SELL, levels)

    def orders(self, side: Literal["buy", "sell"]) -> list[ShownOrder]:
        """One side's orders, in the order that they would fill."""
        if self.channel != "orders":
            raise ValueError("only a book on the orders channel knows single orders")
        code = SIDES.code(side)
        rows = [row for row in list(self._orders.values()) if row.side == code]
        rows.sort(key=lambda row: row.price, reverse=code == Side.BUY)
        instrument = self._instrument
        return [
            ShownOrder(row.order, as_price(instrument, row.price), as_qty(instrument, row.qty))
            for row in rows
        ]

    def _best(self, side: Side, levels: int | None) -> list[Level]:
        best = self._ladders[side].best(levels)  # first: the instrument is known before any level
        return as_levels(self._instrument, best)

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
        if isinstance(update, wire.LevelUpdate):
            self._ladders[update.side].show(update.price, update.qty)
        else:
            self._change_order(update)
        self.seq = expected  # last, so that an update cut short by Ctrl-C shows as a gap
        return True

    def _change_order(self, update: wire.OrderUpdate) -> None:
        ladder, lots = self._ladders[update.side], update.qty
        before = self._orders.get(update.order)
        if before and before.price == update.price:
            lots -= before.qty
        elif before:
            ladder.show(before.price, -before.qty, is_change=True)
        ladder.show(update.price, lots, is_change=True)
        if update.qty:
            self._orders[update.order] = update
        elif before:
            del self._orders[update.order]
