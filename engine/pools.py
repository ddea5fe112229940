"""The records that the engine keeps. They refer to each other by slot, and slot 0 means none."""

from enum import IntEnum

import numpy as np

from pricetime.engine.records import dtype_of, i64, i128, u8, u16, u32, u64

# A ladder's key is this plus or minus the price, so that the best price has the lowest key.
KEY_OF_ZERO = 2**61
NO_KEY = 2**64 - 1  # an empty ladder's best: beyond the reach of any order
ANY_KEY = 2**64 - 2  # a market order's reach
MAX_HINTS = 2**17  # pages that are remembered; enough for a thousand busy books
LADDER_HINTS = 2**14  # one ladder's share, which bounds the empty pages that it keeps
GOLDEN = 0x9E3779B97F4A7C15  # odd, with well-spread bits, for hashing
MORE_THAN_ALL = 2**126  # than any sum of quantities or of amounts


class PoolName(IntEnum):
    ORDERS = 0
    TERMS = 1
    LEVELS = 2
    NODES = 3
    BRANCHES = 4
    SUMS = 5
    HINTS = 6
    INDEX = 7
    EXPIRIES = 8
    OWN_TREES = 9
    QUEUE_TREES = 10
    BOOKS = 11
    LADDERS = 12
    TOUCHED = 13
    ACCOUNTS = 14
    ASSETS = 15
    # Each table's keys follow it.
    CONNECTIONS = 16
    CONNECTION_KEYS = 17
    SWEEPS = 18
    SWEEP_KEYS = 19
    BALANCES = 20
    BALANCE_KEYS = 21
    PURSES = 22
    PURSE_KEYS = 23
    COUNT = 24


class Counted(IntEnum):
    """Bits of `Order.counted`: what else must change when the order does."""

    BY_OWNER = 1
    IN_QUEUE = 2
    PASSED_OVER = 4  # a stop, which its owner's tree has no place for
    HELD = 8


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
    account: u16
    instrument: u16
    side: u8
    kind: u8
    stp: u8
    tif: u8
    connection: u8  # that entered it
    counted: u8


class Terms:
    """The rest of a stop, an iceberg or an expiring order. Plain orders never touch it."""

    limit: i64
    stop: i64
    display: i64
    hidden: i64
    expire_ns: i64
    arrival: i64  # among stops, which use up no public number
    heap_place: u32  # 0 once it is among those that are due


class Level:
    price: i64
    key: u64
    total: i64
    hidden: i64
    first: u32  # in a free slot, the next free one
    last: u32
    count: u32
    page: u32
    tree: u32  # of its queue
    summed: u8  # its page's sum may count its present total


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
    summed: u8  # its `Sum` is up to date


class Sum:
    """Of all the levels below a node."""

    qty: i128
    cost: i128  # to a buyer, on a book with assets


class Survey:
    qty: i128
    cost: i128
    level: u32  # the one that made it enough, or 0


class Twig:
    """An order's place in a tree. The sums are of itself and all below it."""

    key: u64
    ladder: u32
    parent: u32
    left: u32
    right: u32
    qty: i128
    cost: i128


class Expiry:
    """From its first byte to its last, in rising order of weight, apart from `slot`."""

    id: u64
    account: u32
    slot: u32
    expire_ns: i64


class Sweep:
    """The arrivals when some kind of an account's orders were last all cancelled."""

    arrivals: i64
    stop_arrivals: i64


class Ladder:
    best_key: u64
    best: u32
    runner_up: u32  # the next best, if the latest change made it so; otherwise 0
    root: u32
    orders: i64


class Entry:
    """A place in the id index, or among a table's keys."""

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
    iceberg_entry: i64
    auction_tie: i64
    last: i64
    auction_end_ns: i64
    seq: i64  # counts the changes that the public can see
    own_phase: i64  # which a halt of the whole venue hides
    scheduled_phase: i64
    next_phase: i64
    next_ns: i64
    settled: i64  # its halt is a settlement's, which the schedule may lift
    delisted: i64
    base: i64  # 0 if it has no assets
    quote: i64
    maker_rate: i64
    taker_rate: i64
    lot_units: i128
    tick_value: i128
    maker_per_lot: i128
    taker_per_lot: i128
    # The rest follows from the above, the orders or who is watching, so snapshots leave it out.
    stops: i64
    phase: u8
    funded: u8
    watched: u8
    shown_phase: u8
    replanned: u8  # the next phase has yet to be published
    unseen: u8  # `high` and `low` have yet to be compared with the stops
    instrument: u16
    costed_price: i64  # an order's check, its hold and its cancel all ask for the same one
    cost: i128
    high: i64  # of the trades since stops were last looked at
    low: i64
    band_low: i64
    band_high: i64
    turn: i64  # where the next search for an auction's price begins
    indicate_ns: i64
    shown_end_ns: i64
    bid: i64  # the quote last published
    bid_qty: i64
    ask: i64
    ask_qty: i64


class Account:
    requests: i64  # this, the session and `cancel_on_disconnect` are its unnamed connection's
    session: i64
    max_orders: i64
    size_digits: i64
    size_power: i64
    notional_digits: i64
    notional_power: i64
    steps: i64  # of idle work, not yet charged; snapshots leave it out
    query_steps: i64  # likewise
    disabled: u8
    cancel_on_disconnect: u8
    has_funds: u8  # it has made a trade with assets, or had a transfer
    # The rest follows from the above and from the orders.
    guarded: u8
    orders: u32
    newest: u32
    tree: u32  # of its resting orders, by price
    pair: u32  # the two assets that it last traded, or 0
    base_slot: u32  # and its balances of them
    quote_slot: u32


class Connection:
    """A named one."""

    requests: i64
    session: i64
    account: u16
    number: u8
    cancel_on_disconnect: u8
    # Snapshots leave out the rest, which only spares work. None of its orders is older.
    arrivals: i64
    stop_arrivals: i64


class AssetLimits:
    credit: i128
    max_balance: i128


class Holding:
    """One holder's balance of one asset."""

    balance: i128
    deposited: i128
    fees: i128
    volume: i128
    credit: i128
    max_balance: i128
    holder: u32
    asset: u16
    own_credit: u8  # without these, the asset's limits hold
    own_max_balance: u8
    opened: u64  # it has had its opening deposit
    # The rest follows from the orders, and from which balances there are.
    held: i128
    buying: i128  # in open buys with this base
    next: u32  # of the same holder


class Purse:
    """A holder's last transfer, and its balances."""

    id: u64
    amount: i128  # below zero for a withdrawal
    holder: u32
    asset: u32  # 0 before the first
    first: u32


class Receipt:
    maker: u64
    taker: u64
    price: i64
    qty: i64


RECEIPT = dtype_of(Receipt)
DTYPES = {
    PoolName.ORDERS: dtype_of(Order),
    PoolName.TERMS: dtype_of(Terms),
    PoolName.LEVELS: dtype_of(Level),
    PoolName.NODES: dtype_of(Node),
    PoolName.BRANCHES: np.dtype(np.uint32),
    PoolName.SUMS: dtype_of(Sum),
    PoolName.HINTS: np.dtype(np.uint32),
    PoolName.INDEX: dtype_of(Entry),
    PoolName.EXPIRIES: np.dtype(np.uint32),
    PoolName.OWN_TREES: dtype_of(Twig),
    PoolName.QUEUE_TREES: dtype_of(Twig),
    PoolName.BOOKS: dtype_of(Book),
    PoolName.LADDERS: dtype_of(Ladder),
    PoolName.TOUCHED: np.dtype(np.uint64),
    PoolName.ACCOUNTS: dtype_of(Account),
    PoolName.ASSETS: dtype_of(AssetLimits),
    PoolName.CONNECTIONS: dtype_of(Connection),
    PoolName.CONNECTION_KEYS: dtype_of(Entry),
    PoolName.SWEEPS: dtype_of(Sweep),
    PoolName.SWEEP_KEYS: dtype_of(Entry),
    PoolName.BALANCES: dtype_of(Holding),
    PoolName.BALANCE_KEYS: dtype_of(Entry),
    PoolName.PURSES: dtype_of(Purse),
    PoolName.PURSE_KEYS: dtype_of(Entry),
}
