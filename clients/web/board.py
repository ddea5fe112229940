"""What the page shows of one instrument, in a fixed space however much it trades. No I/O."""

from collections import deque
from itertools import takewhile

from msgspec import Struct

from pricetime.clients import FeedEvent, Level, LocalBook, Trade
from pricetime.clients.web.messages import Message, encode, plain, schedule
from pricetime.protocol import messages as wire
from pricetime.protocol.decimals import Instrument

# Enough to fill a tall screen, while a `market` message stays under about 8 kB.
LEVELS = 50
TAPE_TRADES = 50
# At least a quarter of an hour, in about 200 kB. A second without a trade has no bar.
BARS = 900

SECOND_NS = 10**9


class _Bar(Struct, gc=False):
    time_s: int
    open: int
    high: int
    low: int
    close: int
    lots: int


class Board:
    def __init__(self, instrument: Instrument) -> None:
        self.instrument = instrument
        self.last_trade = 0
        self._book = LocalBook(instrument.symbol)
        self._tape: deque[wire.Trade] = deque(maxlen=TAPE_TRADES)
        self._bars: deque[_Bar] = deque(maxlen=BARS)
        self._encoded = ""

    @property
    def live(self) -> bool:
        return self._book.ready

    def apply(self, event: FeedEvent) -> None:
        self._encoded = ""
        if type(event) is Trade:
            self._add(event.raw)
        else:
            self._book.apply(event)

    def forget_book(self) -> None:
        self._book, self._encoded = LocalBook(self.instrument.symbol), ""

    def market(self) -> str:
        """The `market` message, encoded once for everyone who watches."""
        self._encoded = self._encoded or encode(self._market())
        return self._encoded

    def bars(self, since_s: int) -> Message:
        price, qty = self.instrument.prices.text, self.instrument.quantities.text
        recent = list(takewhile(lambda bar: bar.time_s >= since_s, reversed(self._bars)))
        rows = [
            [bar.time_s, *map(price, (bar.open, bar.high, bar.low, bar.close)), qty(bar.lots)]
            for bar in reversed(recent)
        ]
        symbol = self.instrument.symbol
        return {"type": "bars", "symbol": symbol, "reset": not since_s, "bars": rows}

    def _add(self, trade: wire.Trade) -> None:
        self.last_trade = trade.number
        self._tape.append(trade)
        price, time_s = trade.price, trade.time_ns // SECOND_NS
        if not self._bars or self._bars[-1].time_s < time_s:
            self._bars.append(_Bar(time_s, price, price, price, price, 0))
        bar = self._bars[-1]
        bar.high, bar.low, bar.close = max(bar.high, price), min(bar.low, price), price
        bar.lots += trade.qty

    def _market(self) -> Message:
        book = self._book
        status = book.status if book.ready else None
        indication = None
        if status and status.indicative_price is not None:
            price, qty = status.indicative_price, status.indicative_qty
            indication = {"price": plain(price), "qty": plain(qty)}
        return {
            "type": "market",
            "symbol": self.instrument.symbol,
            "live": book.ready,
            "phase": status.phase if status else None,
            "indication": indication,
            "until_ns": str(status.until_ns) if status and status.until_ns else None,
            "next": schedule(status.next_phase, status.next_ns) if status else None,
            "bids": _levels(book.bids(LEVELS)) if book.ready else [],
            "asks": _levels(book.asks(LEVELS)) if book.ready else [],
            "trades": [_trade(Trade(raw, self.instrument)) for raw in reversed(self._tape)],
        }


def _levels(levels: list[Level]) -> list[list[str | None]]:
    return [[plain(price), plain(qty)] for price, qty in levels]


def _trade(trade: Trade) -> Message:
    return {
        "number": str(trade.number),
        "price": plain(trade.price),
        "qty": plain(trade.qty),
        "side": trade.side,
        "time_ns": str(trade.time_ns),
    }
