"""What the order port says: reports, outcomes, and the answers to queries."""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal, NamedTuple

from pricetime.clients import views
from pricetime.clients.directory import UNLISTED, Directory
from pricetime.clients.views import (
    Field,
    View,
    as_amount,
    as_is,
    as_levels,
    as_price,
    as_qty,
    as_word,
)
from pricetime.engine.codes import Event
from pricetime.protocol import messages as wire


class Report(View):
    """One thing that happened to one of the account's orders."""

    seq = Field[int](as_is)
    request = Field[int](as_is)
    event = Field(as_word(views.EVENTS))
    id = Field[int](as_is)
    side = Field(as_word(views.SIDES))
    price = Field[Decimal | None](as_price)
    qty = Field(as_qty)
    leaves = Field(as_qty)
    detail = Field(lambda _, code: views.DETAILS.word(code) if code else "")
    trade = Field[int](as_is)
    time_ns = Field[int](as_is)
    fee = Field[Decimal | None](as_amount)  # of a fill, if its instrument has assets


class Transfer(View):
    """A change to one of the account's balances, other than by a trade.

    `symbol` is the instrument that was settled, and otherwise empty.
    """

    number = Field[int](as_is)
    cause = Field(as_word(views.CAUSES))
    id = Field[int](as_is)  # the operator's, for a deposit or a withdrawal
    asset = Field[str](as_is)
    amount = Field(as_amount)  # below zero if it left
    balance = Field(as_amount)  # afterwards
    time_ns = Field[int](as_is)


class OpenOrder(View):
    """A resting order, or a waiting stop."""

    id = Field[int](as_is)
    side = Field(as_word(views.SIDES))
    price = Field[Decimal | None](as_price)
    leaves = Field(as_qty)
    filled = Field(as_qty)
    tif = Field(as_word(views.TIFS))
    post_only = Field[bool](as_is)
    stp = Field(as_word(views.STPS))
    display = Field[Decimal | None](as_qty)
    stop = Field[Decimal | None](as_price)
    trigger = Field(as_word(views.TRIGGERS))
    expire_ns = Field[int](as_is)


class Depth(View):
    """A book's best levels, just after the account's report `seq` and the feed's `book_seq`."""

    seq = Field[int](as_is)
    book_seq = Field[int](as_is)
    phase = Field(as_word(views.PHASES))
    bids = Field(as_levels)
    asks = Field(as_levels)
    last = Field[Decimal | None](as_price)
    indicative_price = Field[Decimal | None](as_price)
    indicative_qty = Field(as_qty)


class OpenOrders(list[OpenOrder]):
    """The account's open orders, just after its report `seq`."""

    def __init__(self, orders: Iterable[OpenOrder], seq: int) -> None:
        super().__init__(orders)
        self.seq = seq


class OrderState(NamedTuple):
    """One order just after the account's report `seq`; None if it is not open."""

    order: OpenOrder | None
    seq: int


@dataclass
class Gap:
    """Reports, transfers or trades from `first` up to, but not including, `next` were missed.

    When the venue no longer has an account's reports, it gives the open `orders` instead.
    """

    first: int
    next: int
    orders: OpenOrders | None = None


class Outcome:
    """What one request did, up to the moment when the venue finished with it."""

    __slots__ = ("_directory", "_rows", "explanation", "id")

    def __init__(
        self, id: int | None, rows: list[wire.Report], directory: Directory, explanation: str = ""
    ) -> None:
        self.id = id  # None for a request that names no order
        self.explanation = explanation  # why an operator's request was rejected, for a person
        self._rows = rows
        self._directory = directory

    @property
    def status(self) -> Literal["open", "filled", "cancelled", "rejected", "done"]:
        if self._rows and self._rows[0].event == Event.REJECTED:
            return "rejected"
        if not (own := self._own()):
            return "done"
        if own[-1].leaves:
            return "open"
        return "filled" if own[-1].event == Event.FILL else "cancelled"

    @property
    def reason(self) -> str:
        """Why the request was rejected or the order cancelled; otherwise empty."""
        status = self.status
        if status == "rejected":
            return self._view(self._rows[0]).detail
        return self._view(self._own()[-1]).detail if status == "cancelled" else ""

    @property
    def filled(self) -> Decimal:
        return self._qty(sum(row.qty for row in self._own() if row.event == Event.FILL))

    @property
    def leaves(self) -> Decimal:
        """Still open. Zero after a rejection, which says nothing of the order that it names."""
        return self._qty(self._own()[-1].leaves if self.status == "open" else 0)

    @property
    def fills(self) -> list[Report]:
        return [self._view(row) for row in self._own() if row.event == Event.FILL]

    @property
    def reports(self) -> list[Report]:
        """Every report that the request caused, those on the account's other orders too."""
        return [self._view(row) for row in self._rows]

    def __repr__(self) -> str:
        names = ["status", "id", "filled", "leaves", "reason"]
        return views.describe(self, [*names, "explanation"] if self.explanation else names)

    def _own(self) -> list[wire.Report]:
        return [row for row in self._rows if row.id == self.id]

    def _view(self, row: wire.Report) -> Report:
        return Report(row, self._directory.numbered(row.instrument))

    def _qty(self, lots: int) -> Decimal:
        return as_qty(self._view(self._rows[0]).instrument if self._rows else UNLISTED, lots)
