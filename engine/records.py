"""The fixed-size records that cross the engine's edge: commands in, reports out.

Each class is a C struct in compiled code and a NumPy dtype everywhere else. The build derives the
first from these annotations and `dtype_of` the second, so the two cannot differ.
"""

from typing import Annotated, Any, TypeAlias, get_type_hints

import numpy as np
from numpy.typing import NDArray

u8 = Annotated[int, "u1"]
u16 = Annotated[int, "<u2"]
u32 = Annotated[int, "<u4"]
u64 = Annotated[int, "<u8"]
i64 = Annotated[int, "<i8"]
i128 = Annotated[int, "(2,)<u8"]  # the low half first

Records: TypeAlias = NDArray[Any]


def dtype_of(record: type) -> np.dtype[np.void]:
    hints = get_type_hints(record, include_extras=True)
    return np.dtype([(name, hint.__metadata__[0]) for name, hint in hints.items()], align=True)


class Command:
    """One cache line. Zero is every field's default."""

    id: u64
    price: i64
    qty: i64
    stop: i64
    display: i64
    time_ns: i64  # a `gtd` order's expiry, or the clock's new time
    action: u8
    side: u8
    tif: u8
    order_type: u8
    flags: u8
    post_only: u8
    stp: u8
    trigger: u8
    instrument: u16  # from 1; 0 is the first on an add or a phase action, and otherwise any
    account: u16
    reserved: u32  # 0; a server puts the sender's connection in the lowest byte


class Report:
    """One cache line."""

    id: u64
    price: i64
    qty: i64
    leaves: i64
    trade: i64  # a fill's trade number
    request: i64  # the owner's request that caused it; 0 if something else did
    time_ns: i64
    account: u16
    instrument: u16
    event: u8
    detail: u8
    side: u8
    order_type: u8  # MARKET where `price` is empty


COMMAND = dtype_of(Command)
REPORT = dtype_of(Report)
# A fee may be too wide for any NumPy number, so it is a Decimal, or None.
REPORT_WITH_FEE = np.dtype([*REPORT.descr, ("fee", object)])


def joined(*commands: Records) -> Records:
    """As bytes, since NumPy takes 100 µs to compare the fields of two arrays."""
    return np.frombuffer(bytearray().join(batch.tobytes() for batch in commands), COMMAND)
