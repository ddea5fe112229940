"""What is kept for one account: its reports, their fees, and its transfers."""

from __future__ import annotations

from typing import Any

import cython

from pricetime.engine.records import Records

if not cython.compiled:
    from pricetime.engine.controls import CONNECTION_SHIFT
    from pricetime.engine.notices import FeeNotice
    from pricetime.engine.records import Report
    from pricetime.server.state.log import Log


def connection_of(request: int) -> int:
    """The engine tags a request's number with the connection that made it."""
    return request >> CONNECTION_SHIFT


def untagged(request: int) -> int:
    return request - (connection_of(request) << CONNECTION_SHIFT)


class Fees(Log):
    """A report has no room for its fee. Each is kept here, under its report's or trade's number."""

    def keep(self, fee: Report, number: int) -> int:
        self.append(fee)
        cython.cast("FeeNotice*", self.free - 1).number = number
        return 0

    def between(self, start: int, end: int) -> list[Records]:
        return self.parts(self._find(start), self._find(end))

    def amounts(self, start: int, end: int) -> list[tuple[int, int, int]]:
        """The number, asset and amount of each."""
        amounts = []
        for place in range(self._find(start), self.next):
            fee = self._at(place)
            if fee.number >= end:
                break
            halves = cython.cast("int64_t*", cython.address(fee.fee))
            low, high = cython.cast("object", cython.cast("uint64_t", halves[0])), halves[1]
            amount = low + (cython.cast("object", high) << 64) if high else low
            amounts.append((fee.number, fee.asset, amount))
        return amounts

    def forget_those_before(self, number: int) -> int:
        if self.first != self.next:
            place = self._find(number)
            self.empty() if place == self.next else self.forget(place)
        return 0

    def _find(self, number: int) -> int:
        """The first from this number on. The search starts from the end, where most readers are."""
        low, high, step = self.next, self.next, 1
        while low > self.first and self._at(low - 1).number >= number:
            high, low, step = low - 1, max(low - step, self.first), 2 * step
        while low < high:
            middle = (low + high) // 2
            if self._at(middle).number < number:
                low = middle + 1
            else:
                high = middle
        return low

    def _at(self, place: int) -> FeeNotice:
        fee: FeeNotice = cython.cast("FeeNotice*", self.row(place))
        return fee


class Reports(Log):
    """Each of the account's connections reads them all."""

    tags: int  # every row's `request`, or-ed together
    counted: int  # its share of the venue's total
    closed: bool

    def __init__(self, first: int = 1) -> None:
        Log.__init__(self, first)
        self.fees, self.transfers = Fees(), Log()
        self.done: dict[int, int] = {}  # by connection: its requests are answered up to this one
        self.acks: dict[int, int] = {}  # by connection: it has the reports up to this one
        self.readers: list[Any] = []

    def extend(self, rows: Records) -> None:
        Log.extend(self, rows)
        self.tags |= int(rows["request"].max(initial=0))

    def unacknowledged(self) -> int:
        """The first report that some connection may still ask for."""
        return min(self.acks.values(), default=self.next - 1) + 1
