"""What the feed says."""

from decimal import Decimal
from typing import TypeAlias

from pricetime.clients.answers import Gap
from pricetime.clients.views import (
    CHANNELS,
    PHASES,
    SIDES,
    Field,
    View,
    as_is,
    as_price,
    as_qty,
    as_word,
)


class Trade(View):
    number = Field[int](as_is)
    price = Field(as_price)
    qty = Field(as_qty)
    side = Field[str | None](as_word(SIDES))  # the taker's; None in an auction
    time_ns = Field[int](as_is)


class BookStart(View):
    """A snapshot begins: forget this channel's view of the book."""

    channel = Field(as_word(CHANNELS))
    seq = Field[int](as_is)


class BookReady(View):
    """The snapshot is complete."""

    channel = Field(as_word(CHANNELS))


class BookStale(View):
    """The connection dropped. The next one starts the channel over with a snapshot."""

    channel = Field(as_word(CHANNELS))


class Quote(View):
    seq = Field[int](as_is)
    bid = Field[Decimal | None](as_price)
    bid_qty = Field(as_qty)
    ask = Field[Decimal | None](as_price)
    ask_qty = Field(as_qty)
    time_ns = Field[int](as_is)


class LevelUpdate(View):
    seq = Field[int](as_is)
    side = Field(as_word(SIDES))
    price = Field(as_price)
    qty = Field(as_qty)  # now shown at this price; 0 removes the level
    time_ns = Field[int](as_is)


class OrderUpdate(View):
    seq = Field[int](as_is)
    order = Field[int](as_is)  # the venue's number, never the owner's id
    side = Field(as_word(SIDES))
    price = Field(as_price)
    qty = Field(as_qty)  # now shown; 0 removes the order
    trade = Field[int](as_is)
    time_ns = Field[int](as_is)


class BookStatus(View):
    phase = Field(as_word(PHASES))
    indicative_price = Field[Decimal | None](as_price)
    indicative_qty = Field(as_qty)
    until_ns = Field[int](as_is)  # when a timed auction ends, or 0
    next_phase = Field[str | None](as_word(PHASES))  # by the schedule, if there is one
    next_ns = Field[int](as_is)
    time_ns = Field[int](as_is)


BookEvent: TypeAlias = (
    BookStart | BookReady | BookStale | Quote | LevelUpdate | OrderUpdate | BookStatus
)
FeedEvent: TypeAlias = Trade | Gap | BookEvent
