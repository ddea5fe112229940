"""What the embedded API's queries return."""

from typing import NamedTuple, Self

from pricetime.engine.codes import Phase, SelfTrade, Side, TimeInForce, Trigger
from pricetime.engine.controls import NO_PRICE, Kind
from pricetime.engine.records import Records


class OpenOrder(NamedTuple):
    order_id: int
    instrument: int
    side: Side
    price_tick: int | None  # None for a stop that carries a market order
    open_volume: int
    filled_volume: int
    time_in_force: TimeInForce
    post_only: bool
    stp: SelfTrade
    display_volume: int | None
    stop_tick: int | None  # while it waits
    trigger: Trigger
    expire_ns: int | None

    @classmethod
    def from_rows(cls, rows: Records) -> list[Self]:
        """Reads the rows that `queries.py` writes, oldest order first."""
        fields = ["id", "instrument", "side", "price", "leaves", "qty", "detail", "order_type"]
        values = rows[-2::-1][[*fields, "request", "trade", "time_ns"]].tolist()
        return [
            cls(
                order_id,
                instrument,
                Side(side),
                None if kind & Kind.MARKET else price,
                leaves,
                filled,
                TimeInForce(both & 15),
                bool(kind & Kind.POST_ONLY),
                SelfTrade(both >> 4),
                display or None,
                stop if kind & Kind.STOP else None,
                Trigger(bool(kind & Kind.QUOTE)),
                expire_ns or None,
            )
            for order_id, instrument, side, price, leaves, filled, both, kind, *terms in values
            for display, stop, expire_ns in [terms]
        ]


class Depth(NamedTuple):
    """A book as the public sees it: (tick, shown volume), best first."""

    bids: list[tuple[int, int]]
    asks: list[tuple[int, int]]
    seq: int  # the visible changes so far
    phase: Phase
    last_tick: int | None
    indicative_tick: int | None  # in an auction, where a resume would uncross
    indicative_volume: int

    @classmethod
    def from_rows(cls, rows: Records) -> Self:
        levels, end = rows[:-1], rows[-1]
        bids, asks = (levels[levels["side"] == side][["price", "leaves"]].tolist() for side in Side)
        last, indicative = (
            None if end[f] == NO_PRICE else int(end[f]) for f in ("leaves", "price")
        )
        phase = Phase(int(end["detail"]))
        return cls(bids, asks, int(end["request"]), phase, last, indicative, int(end["qty"]))
