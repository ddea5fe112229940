"""Reports come singly or packed, whichever way their requests went. These convert."""

import numpy as np

from pricetime.engine.codes import OrderType
from pricetime.engine.records import REPORT, Records
from pricetime.protocol import messages as wire
from pricetime.protocol.framing import ProtocolError

_SHARED = ["request", "event", "detail", "id", "instrument", "side", "qty", "leaves", "trade"]


def records_of(packed: wire.PackedReports) -> Records:
    if len(packed.records) % REPORT.itemsize:
        raise ProtocolError(wire.Reason.BAD_MESSAGE, "packed reports end within a record")
    return np.frombuffer(packed.records, REPORT)


def unpack(packed: wire.PackedReports) -> list[wire.Report]:
    records = records_of(packed)
    prices = records["price"].astype(object)
    prices[records["order_type"] == OrderType.MARKET] = None
    columns = {"seq": range(packed.seq, packed.seq + len(records)), "price": prices}
    columns |= {name: records[name].tolist() for name in [*_SHARED, "time_ns"]}
    return list(map(wire.Report, *(columns[name] for name in wire.Report.__struct_fields__)))


def pack(reports: list[wire.Report]) -> Records:
    records = np.zeros(len(reports), REPORT)
    for name in [*_SHARED, "time_ns"]:
        records[name] = [getattr(report, name) for report in reports]
    records["price"] = [report.price or 0 for report in reports]
    records["order_type"] = [report.price is None for report in reports]
    return records


def join(parts: list[Records]) -> Records:
    """A fresh array. NumPy would copy structured arrays field by field, far more slowly."""
    return np.frombuffer(bytearray().join(part.data for part in parts), REPORT)
