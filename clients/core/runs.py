"""Reports that came together, singly or packed. They are only sorted or converted on demand."""

from decimal import Decimal
from itertools import groupby
from typing import Any

import numpy as np

from pricetime.engine.codes import OrderType
from pricetime.engine.records import REPORT, REPORT_WITH_FEE, Records
from pricetime.protocol import messages as wire
from pricetime.protocol.framing import ProtocolError

_FIELDS = [name for name in wire.Report.__struct_fields__ if name != "fee"]
_SAME_FIELDS = [name for name in _FIELDS if name not in ("seq", "price")]
# An index pays only in a run that many requests read; on a lone report it would double the memory.
_INDEX_FROM = 16


class Run:
    __slots__ = ("_by_request", "_fees", "_records", "_reports", "_was_asked", "first", "size")

    def __init__(
        self, first: int, reports: list[Any] | Records, fees: list[str | None] | None = None
    ) -> None:
        self.first = first  # the first report's number
        self.size = len(reports)
        self._reports = reports
        self._fees = fees  # beside packed reports, if any of them has one
        self._records = None if isinstance(reports, list) else reports
        self._was_asked = False
        self._by_request: dict[int, list[wire.Report]] = {}

    @classmethod
    def unpacking(cls, packed: wire.PackedReports, fees: list[str | None] | None) -> "Run":
        if len(packed.records) % REPORT.itemsize:
            raise ProtocolError(wire.Reason.BAD_MESSAGE, "packed reports end within a record")
        records = np.frombuffer(packed.records, REPORT)
        if fees is not None and len(fees) != len(records):
            raise ProtocolError(wire.Reason.BAD_MESSAGE, "fees do not match their packed reports")
        return cls(packed.seq, records, fees)

    @classmethod
    def gather(cls, items: list[Any]) -> list[Any]:
        """Makes a run of each stretch of reports, and leaves what lies between as it is."""
        gathered: list[Any] = []
        for kind, group in groupby(items, type):
            stretch = list(group)
            gathered += [cls(stretch[0].seq, stretch)] if kind is wire.Report else stretch
        return gathered

    @property
    def next(self) -> int:
        return self.first + self.size

    def split(self, place: int) -> "list[Run]":
        head = Run(self.first, self._reports[:place], self._fees and self._fees[:place])
        return [head, Run(head.next, self._reports[place:], self._fees and self._fees[place:])]

    def latest_request(self) -> int:
        """0 if no request of the account caused any of these reports."""
        if not isinstance(self._reports, list):
            return int(self._reports["request"].max(initial=0))
        for report in reversed(self._reports):
            if report.request:
                return int(report.request)
        return 0

    def singles(self) -> list[wire.Report]:
        if isinstance(records := self._reports, list):
            return records
        prices = records["price"].astype(object)
        prices[records["order_type"] == OrderType.MARKET] = None
        columns = {"seq": range(self.first, self.first + self.size), "price": prices}
        columns |= {name: records[name].tolist() for name in _SAME_FIELDS}
        fees = [self._fees] if self._fees else []
        return list(map(wire.Report, *(columns[name] for name in _FIELDS), *fees))

    def records(self) -> Records:
        if self._records is None:
            reports, records = self.singles(), np.zeros(self.size, REPORT)
            for name in _SAME_FIELDS:
                records[name] = [getattr(report, name) for report in reports]
            records["price"] = [report.price or 0 for report in reports]
            records["order_type"] = [report.price is None for report in reports]
            self._records = records
        return self._records

    def records_with_fees(self) -> Records:
        records, wider = self.records(), np.empty(self.size, REPORT_WITH_FEE)
        for name in REPORT.names or ():
            wider[name] = 0 if name == "account" else records[name]
        fees = [row.fee for row in self._reports] if isinstance(self._reports, list) else self._fees
        if fees:
            wider["fee"] = [fee and Decimal(fee) for fee in fees]
        return wider

    def caused_by(self, request: int) -> list[wire.Report]:
        was_asked, self._was_asked = self._was_asked, True
        if self.size < _INDEX_FROM or not was_asked:
            return [report for report in self.singles() if report.request == request]
        if not self._by_request:
            index: dict[int, list[wire.Report]] = {}
            for report in self.singles():
                index.setdefault(report.request, []).append(report)
            self._by_request = index  # whole or not at all, since threads may share a run
        return self._by_request.get(request, [])


def join(parts: list[Records]) -> Records:
    """A fresh array. NumPy would copy structured arrays field by field, far more slowly."""
    records = np.frombuffer(bytearray().join(part.data for part in parts), REPORT)
    records["account"] = 0  # single reports do not carry it, and either form may come
    return records
