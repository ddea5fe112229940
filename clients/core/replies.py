"""A call from when it is queued until it is answered, and how its answer is read.

The session tracks whole parcels of requests, not single ones. A request whose answer nobody reads
thus costs almost nothing beyond its message.
"""

from collections.abc import Callable
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar

import numpy as np
from msgspec import Struct

from pricetime.clients.answers import Depth, OpenOrders, OrderState, Outcome
from pricetime.clients.core.link import Link
from pricetime.clients.core.runs import Run, join
from pricetime.clients.directory import Directory
from pricetime.clients.errors import ClientError
from pricetime.clients.views import DETAILS
from pricetime.engine.records import REPORT_WITH_FEE, Records

T = TypeVar("T")
Reader: TypeAlias = Callable[["Reply[T]"], T]


class Answer(NamedTuple):
    """The messages that answer a query. They hold just after the account's report `seq`."""

    parts: list[Any]
    seq: int
    directory: Directory


class Parcel(Struct, eq=False):
    """The requests from `first` to `last`, which are sent together; or one query, as request 0."""

    link: Link
    first: int
    last: int = 0  # known once the driver has taken them
    answered: int = -1
    lost: range = range(0)  # the requests that may have had reports in a gap
    parts: list[Any] = []  # runs that may hold its reports, or the query's answer
    explanation: str = ""  # only a request that has a parcel to itself gets one
    wakers: list[Callable[[], object]] = []

    def advance(self, answered: int) -> None:
        self.answered = answered
        while self.wakers:
            self.wakers.pop()()


class Reply(Struct, Generic[T], eq=False, gc=False):
    id: int | None  # of the order, if the request names one
    _read: Callable[[Any], T]
    _parcel: Parcel
    _first: int
    _last: int

    @property
    def done(self) -> bool:
        """Whether the answer has come, or the client has ended without it."""
        return self._parcel.answered >= self._last or self._parcel.link.error is not None

    @property
    def request(self) -> int:
        """Its number, as in `Report.request`; the first of packed commands; 0 for a query."""
        return self._first

    def _result(self) -> T:
        if self._parcel.answered < self._last:
            self._parcel.link.check()
        if (lost := self._parcel.lost) and self._first < lost.stop and self._last >= lost.start:
            raise ClientError("gap", "the request was applied, but its reports are no longer kept")
        return self._read(self)

    def __repr__(self) -> str:
        return f"{type(self).__name__}(id={self.id}, done={self.done})"


def read_outcome(reply: Reply[Outcome]) -> Outcome:
    rows = [row for run in reply._parcel.parts for row in run.caused_by(reply._first)]
    if not rows and reply.id is not None:  # whatever became of an order has a report
        raise ClientError("gap", f"the venue's answer says nothing of order {reply.id}")
    return Outcome(reply.id, rows, reply._parcel.link.directory, reply._parcel.explanation)


def read_records(reply: Reply[Records]) -> Records:
    return join(_own_records(reply, Run.records))


def read_records_with_fees(reply: Reply[Records]) -> Records:
    parts = _own_records(reply, Run.records_with_fees)
    return np.concatenate([np.empty(0, REPORT_WITH_FEE), *parts])


def _own_records(reply: Reply[Records], convert: Callable[[Run], Records]) -> list[Records]:
    parts = []
    for records in map(convert, reply._parcel.parts):
        requests = records["request"]
        own = (requests >= reply._first) & (requests <= reply._last)
        parts.append(records if own.all() else records[own])
    return parts


def read_answer(reply: Reply[Any]) -> Answer:
    *parts, end = reply._parcel.parts
    if end.detail:
        reason = DETAILS.word(end.detail)
        raise ClientError(reason, end.text or f"the venue refused the query: {reason}")
    return Answer(parts, end.seq, reply._parcel.link.directory)


def read_orders(reply: Reply[OpenOrders]) -> OpenOrders:
    orders: OpenOrders = reply._parcel.parts[0]
    return orders


def read_order(reply: Reply[OrderState]) -> OrderState:
    [orders] = reply._parcel.parts
    return OrderState(orders[0] if orders else None, orders.seq)


def read_depth(reply: Reply[Depth]) -> Depth:
    [depth] = reply._parcel.parts
    return Depth(depth, reply._parcel.link.directory.numbered(depth.instrument))
