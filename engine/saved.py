"""Records as snapshots hold them: a stored format, unlike the pools, which are free to change."""

from pricetime.engine.records import dtype_of, i64, i128, u8, u16, u32, u64


class SavedOrder:
    id: u64
    price: i64
    leaves: i64
    filled: i64
    number: i64
    account: u16
    instrument: u16
    side: u8  # in the lowest bit; the rest is the connection that entered it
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


class SavedConnection:
    requests: i64
    session: i64
    account: u16
    number: u8
    cancel_on_disconnect: u8


class SavedAsset:
    credit: i128
    max_balance: i128


class SavedFunding:
    """One for each book, if any has assets."""

    base: i64
    quote: i64
    maker_rate: i64
    taker_rate: i64
    lot_units: i128
    tick_value: i128
    maker_per_lot: i128
    taker_per_lot: i128


class SavedBalance:
    balance: i128
    deposited: i128
    fees: i128
    volume: i128
    credit: i128
    max_balance: i128
    holder: u32
    asset: u16
    own_credit: u8
    own_max_balance: u8
    opened: u64


class SavedTransfer:
    """The last of each holder."""

    id: u64
    amount: i128
    holder: u32
    asset: u32


SAVED_ORDER = dtype_of(SavedOrder)
SAVED_TERMS = dtype_of(SavedTerms)
SAVED_TABLES = {
    "connections": dtype_of(SavedConnection),
    "assets": dtype_of(SavedAsset),
    "fundings": dtype_of(SavedFunding),
    "balances": dtype_of(SavedBalance),
    "transfers": dtype_of(SavedTransfer),
}
