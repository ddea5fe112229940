"""The records that the engine keeps. They refer to each other by slot, and slot 0 means none."""

from pricetime.engine.records import dtype_of, i64, u8, u16, u32, u64

# A ladder's key is this plus or minus the price, so that the best price has the lowest key.
KEY_OF_ZERO = 2**61
NO_KEY = 2**64 - 1  # an empty ladder's best: beyond the reach of any order
ANY_KEY = 2**64 - 2  # a market order's reach
MAX_HINTS = 2**17  # pages that are remembered; enough for a thousand busy books
LADDER_HINTS = 2**14  # one ladder's share, which bounds the empty pages that it keeps
GOLDEN = 0x9E3779B97F4A7C15  # odd, with well-spread bits, for hashing


class Order:
    """All that a plain order needs, in one cache line."""

    id: u64
    leaves: i64  # 0 in a free slot
    filled: i64
    number: i64  # public; rises with every arrival in a book, so it also records priority
    level: u32
    ahead: u32
    behind: u32  # in a free slot, the next free one
    older: u32  # neighbours among the account's orders
    newer: u32
    hash: u32
    account: u16
    instrument: u16
    side: u8
    kind: u8
    stp: u8
    tif: u8


class Terms:
    """The rest of a stop, an iceberg or an expiring order. Plain orders never touch it."""

    limit: i64
    stop: i64
    display: i64
    hidden: i64
    expire_ns: i64
    arrival: i64  # among stops, which use up no public number
    heap_place: u32


class Level:
    price: i64
    key: u64
    total: i64
    hidden: i64
    first: u32  # in a free slot, the next free one
    last: u32
    count: u32
    page: u32


class Node:
    """The bitmap of 64 branches. They are kept apart, so that the bitmaps lie close together."""

    base: u64
    bits: u64  # the branches that may lead to a level
    links: u64  # those that lead to a node, even an empty one
    parent: u32  # in a free slot, the next free one
    page_of: u32  # the ladder, if the branches are levels
    shift: u8
    digit: u8  # its branch in the parent
    marked: u8  # that branch's bit is set
    hinted: u8


class Ladder:
    best_key: u64
    best: u32
    runner_up: u32  # the next best, if the latest change made it so; otherwise 0
    root: u32
    orders: i64


class Entry:
    """A place in the id index."""

    hash: u32
    slot: u32


class Book:
    min_price: i64
    max_price: i64
    min_qty: i64
    max_qty: i64
    max_id: u64
    side_capacity: i64
    level_capacity: i64
    band_bps: i64
    reference: i64
    auction_ns: i64
    tick_digits: i64
    tick_power: i64
    lot_digits: i64
    lot_power: i64
    last: i64
    auction_end_ns: i64
    seq: i64  # counts the changes that the public can see
    phase: u8
    # The rest follows from the orders or from who is watching, so snapshots leave it out.
    watched: u8
    shown_phase: u8
    unseen: u8  # `high` and `low` have yet to be compared with the stops
    instrument: u16
    stops: i64
    high: i64  # of the trades since stops were last looked at
    low: i64
    band_low: i64
    band_high: i64
    indicate_ns: i64
    shown_end_ns: i64
    bid: i64  # the quote last published
    bid_qty: i64
    ask: i64
    ask_qty: i64


class Account:
    requests: i64
    session: i64
    max_orders: i64
    size_digits: i64
    size_power: i64
    notional_digits: i64
    notional_power: i64
    disabled: u8
    cancel_on_disconnect: u8
    # The rest follows from the above and from the orders.
    guarded: u8
    orders: u32
    newest: u32


class Receipt:
    maker: u64
    taker: u64
    price: i64
    qty: i64


ORDER = dtype_of(Order)
TERMS = dtype_of(Terms)
LEVEL = dtype_of(Level)
NODE = dtype_of(Node)
LADDER = dtype_of(Ladder)
ENTRY = dtype_of(Entry)
BOOK = dtype_of(Book)
ACCOUNT = dtype_of(Account)
RECEIPT = dtype_of(Receipt)
