"""Orders as snapshots hold them: a stored format, unlike the pools, which are free to change."""

from pricetime.engine.records import dtype_of, i64, u8, u16, u64


class SavedOrder:
    id: u64
    price: i64
    leaves: i64
    filled: i64
    number: i64
    account: u16
    instrument: u16
    side: u8
    kind: u8
    stp: u8
    tif: u8


class SavedTerms:
    """One for each saved order whose kind has terms, in the same order."""

    stop: i64
    display: i64
    hidden: i64
    expire_ns: i64
    arrival: i64


SAVED_ORDER = dtype_of(SavedOrder)
SAVED_TERMS = dtype_of(SavedTerms)
