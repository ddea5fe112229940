"""What only a server says to the engine, and what the engine says back besides reports."""

from enum import IntEnum

INT64_MAX = 2**63 - 1
NO_PRICE = -(2**63 - 1)
NEVER = 2**63 - 1
PLAIN_CODES = 0x01_01_FF  # in a command's eight codes: `ioc`, `sell`, and any action
LOOK_AHEAD = 16  # commands; long enough for three answers from memory, one after another
MANY_ORDERS = 2**13  # from here on, a venue outgrows the cache
DIGEST_VERSION = 1  # raise it with any change to what `digest` hashes, or to its layout
INDICATION_NS = 100_000_000  # an auction publishes its indicative price at most this often


class Control(IntEnum):
    """Actions beyond `Action`. Journals hold these numbers, so they never change."""

    REFUSE = 32  # a request that the server turned down, for the `Detail` in `qty`
    GRANT = 33  # a request that the server carried out itself
    LIST = 34  # opens the book numbered `instrument`
    SET = 35  # gives the `Setting` in `id` the value in `qty`
    LOGIN = 36  # `id` is the connection, `price` the session, `qty` cancel-on-disconnect
    LOGOUT = 37
    NOTE = 38  # bytes for the server; one that completes the name of `instrument` announces it
    DIGEST = 39  # hashes the state
    VERIFY = 40  # compares the latest hash with `id`, if `qty` is this release's DIGEST_VERSION
    ACK = 41  # the account has its reports up to `qty`
    LOGOUT_ALL = 42  # every connection has ended at once
    # From here on nothing changes that a snapshot holds, and a replay skips them.
    SKIP = 64
    GET_ORDER = 65  # queries carry the asker's number in `qty` and its connection in `stop`
    GET_ORDERS = 66
    GET_DEPTH = 67  # `price` levels a side
    WATCH = 68  # turns an instrument's market data on or off, by `qty`
    SHOW = 69  # sends an instrument's book, for the `Channel` in `qty`
    SNAPSHOT = 70


class Setting(IntEnum):
    """What `Control.SET` can change. A decimal takes two: its digits and its power of ten."""

    MIN_PRICE = 0
    MAX_PRICE = 1
    MIN_QTY = 2
    MAX_QTY = 3
    MAX_ID = 4
    SIDE_CAPACITY = 5
    LEVEL_CAPACITY = 6
    BAND_BPS = 7
    REFERENCE = 8
    AUCTION_NS = 9
    TICK_DIGITS = 10
    TICK_POWER = 11
    LOT_DIGITS = 12
    LOT_POWER = 13
    # Of an account; zero is no limit.
    MAX_ORDERS = 32
    SIZE_DIGITS = 33
    SIZE_POWER = 34
    NOTIONAL_DIGITS = 35
    NOTIONAL_POWER = 36
    # Of the venue.
    VENUE_CAPACITY = 64


class Notice(IntEnum):
    """Receipts beyond `Event`. They reuse a report's fields, and never leave the process."""

    ORDER = 32  # number in `id`, shown `qty`, the level's shown total in `leaves`
    QUOTE = 33  # bid in `price` and `qty`; ask in `trade` and `leaves`
    STATUS = 34  # phase in `detail`, indicative `price` and `qty`, an auction's end in `leaves`
    DONE = 35  # the account's requests are answered up to `request`
    PAUSE = 36  # a batch ends; `qty` commands have run, and the clock is next needed at `price`
    ANSWER = 37  # one row of the answer that the next of these three ends; see `queries.py`
    ORDERS_END = 38
    DEPTH_END = 39
    SHOW_END = 40
    LOGGED_IN = 41  # the connection in `id`
    LISTED = 42
    DIGESTED = 43  # the hash in `id`
    VERIFIED = 44  # `qty` is 1 if the hashes agree
    SNAPSHOT = 45
    LOGGED_OUT = 46  # the connection in `id`
    ACKED = 47


class Kind(IntEnum):
    """Bits of `Order.kind`. Snapshots hold these numbers, so they never change."""

    MARKET = 1
    POST_ONLY = 2
    STOP = 4  # still waiting
    QUOTE = 8
    ICEBERG = 16
    EXPIRES = 32
    HAS_TERMS = 52  # any of STOP, ICEBERG and EXPIRES


class Rank(IntEnum):
    """A book's ladders, which lie side by side. Odd ones put the lowest price first."""

    BIDS = 0
    ASKS = 1
    STOPS = 2  # four: sells then buys by trade, sells then buys by quote
    DUE = 6
    COUNT = 8
