"""One MarketDataRequest's view of one book: a snapshot first, then what has changed. No I/O."""

from collections.abc import Collection
from decimal import Decimal
from typing import TypeAlias

from pricetime.clients import Trade
from pricetime.clients.fix import tags
from pricetime.clients.fix.codec import Message, encode
from pricetime.clients.fix.routes import way_back
from pricetime.clients.fix.terms import Refusal
from pricetime.clients.fix.times import stamp

MAX_DEPTH = 1000  # levels a side, which is also what a request for the whole book gets
ENTRIES_A_MESSAGE = 100  # of an increment

BID, OFFER, TRADE = "0", "1", "2"  # MDEntryType
SNAPSHOT, SUBSCRIBE, UNSUBSCRIBE = "0", "1", "2"  # SubscriptionRequestType
UNKNOWN_SYMBOL, DUPLICATE_ID, NO_BANDWIDTH = 0, 1, 2  # MDReqRejReason
_BAD_DEPTH, _BAD_AGGREGATION, _BAD_ENTRY_TYPE = 5, 7, 8
_NEW, _CHANGE, _DELETE = "0", "1", "2"  # MDUpdateAction

Levels: TypeAlias = dict[tuple[str, Decimal], Decimal]  # by MDEntryType and price, the best first


class Watch:
    def __init__(
        self, fields: dict[int, str], symbol: str, kinds: Collection[str], depth: int
    ) -> None:
        self.id, self.symbol, self.depth = fields[tags.MD_REQ_ID], symbol, depth
        self.route = way_back(fields)
        self.sides = tuple(side for side in (BID, OFFER) if side in kinds)
        self.wants_trades = TRADE in kinds
        self.is_once = fields[tags.SUBSCRIPTION_REQUEST_TYPE] == SNAPSHOT
        self.trades: list[str] = []  # encoded by `trade_entry`, and not yet sent
        self._in_full = fields.get(tags.MD_UPDATE_TYPE) == "0"
        self._shown: Levels | None = None

    @property
    def has_begun(self) -> bool:
        return self._shown is not None

    def update(self, levels: Levels) -> list[tuple[str, str]]:
        """The messages that bring the client to `levels`: each a MsgType and its fields."""
        shown, self._shown = self._shown, levels
        entries, self.trades = self.trades, []
        messages = []
        if shown is None or (self._in_full and shown != levels):
            head = {tags.MD_REQ_ID: self.id, tags.SYMBOL: self.symbol}
            body = encode(head | {tags.NO_MD_ENTRIES: len(levels)}) + "".join(
                encode({tags.MD_ENTRY_TYPE: side} | _amounts(price, qty))
                for (side, price), qty in levels.items()
            )
            messages.append((tags.MARKET_DATA_SNAPSHOT, self.route + body))
        elif shown != levels:
            entries += [self._entry(_DELETE, *key, None) for key in shown if key not in levels]
            entries += [
                self._entry(_CHANGE if key in shown else _NEW, *key, qty)
                for key, qty in levels.items()
                if shown.get(key) != qty
            ]
        for first in range(0, len(entries), ENTRIES_A_MESSAGE):
            some = entries[first : first + ENTRIES_A_MESSAGE]
            body = encode({tags.MD_REQ_ID: self.id, tags.NO_MD_ENTRIES: len(some)}) + "".join(some)
            messages.append((tags.MARKET_DATA_INCREMENT, self.route + body))
        return messages

    def _entry(self, action: str, side: str, price: Decimal, qty: Decimal | None) -> str:
        fields: dict[int, object] = {tags.MD_UPDATE_ACTION: action, tags.MD_ENTRY_TYPE: side}
        return encode(fields | {tags.SYMBOL: self.symbol} | _amounts(price, qty))


def read_watches(message: Message) -> list[Watch]:
    """Raises `Refusal`."""
    fields, kinds = message.fields, set(message.every(tags.MD_ENTRY_TYPE))
    depth, symbols = int(fields[tags.MARKET_DEPTH]), dict.fromkeys(message.every(tags.SYMBOL))
    if not kinds or kinds - {BID, OFFER, TRADE}:
        raise Refusal(_BAD_ENTRY_TYPE, "each MDEntryType must be 0, 1 or 2")
    if not 0 <= depth <= MAX_DEPTH:
        raise Refusal(_BAD_DEPTH, f"MarketDepth must be from 0 to {MAX_DEPTH}")
    if fields.get(tags.AGGREGATED_BOOK) == "N":
        raise Refusal(_BAD_AGGREGATION, "the book comes only in aggregated levels")
    if not symbols:
        raise Refusal(UNKNOWN_SYMBOL, "the request names no Symbol")
    return [Watch(fields, symbol, kinds, depth or MAX_DEPTH) for symbol in symbols]


def trade_entry(trade: Trade) -> str:
    date, _, time = stamp(trade.time_ns).partition("-")
    fields = {
        tags.MD_UPDATE_ACTION: _NEW,
        tags.MD_ENTRY_TYPE: TRADE,
        tags.MD_ENTRY_ID: trade.number,
        tags.SYMBOL: trade.symbol,
        **_amounts(trade.price, trade.qty),
        tags.MD_ENTRY_DATE: date,
        tags.MD_ENTRY_TIME: time,
    }
    return encode(fields)


def _amounts(price: Decimal, qty: Decimal | None) -> dict[int, object]:
    return {tags.MD_ENTRY_PX: f"{price:f}", tags.MD_ENTRY_SIZE: None if qty is None else f"{qty:f}"}
