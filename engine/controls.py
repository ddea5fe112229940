"""What only a server says to the engine, and what the engine says back besides reports."""

from enum import IntEnum

INT64_MAX = 2**63 - 1
NO_PRICE = -(2**63 - 1)
NEVER = 2**63 - 1
PLAIN_CODES = 0x01_01_FF  # in a command's eight codes: `ioc`, `sell`, and any action
LOOK_AHEAD = 16  # commands; long enough for three answers from memory, one after another
MANY_NODES = 256  # from here on, the ladders outgrow the nearest cache
MANY_ORDERS = 2**16  # from here on, a venue outgrows the cache
RULES_VERSION = 2  # the newest; raise it with any change to what a journalled command does
CONNECTION_SHIFT = 56  # a report's `request` has the number of its connection from this bit up
CHARGED_STEPS = 4096  # an account's idle work is reported whenever it reaches this
LARGE_BATCH = 1024  # commands; whoever sends as many wants speed, and can spare some memory
DIGEST_VERSION = 2  # raise it with any change to what `digest` hashes, or to its layout
INDICATION_NS = 100_000_000  # an auction publishes its indicative price at most this often


class Control(IntEnum):
    """Actions beyond `Action`; see `commands.py`. Journals hold the numbers, which never change."""

    REFUSE = 32
    GRANT = 33
    LIST = 34
    SET = 35
    LOGIN = 36
    LOGOUT = 37
    NOTE = 38
    DIGEST = 39
    VERIFY = 40
    ACK = 41
    LOGOUT_ALL = 42
    RULES = 43
    SET_CLOCK = 44
    TRIM = 45
    DELIST = 46
    SCHEDULE = 47
    HALT_VENUE = 48
    HOLD_STOPS = 49
    CLEAR_ACCOUNT = 50
    CLOSE_ACCOUNT = 51
    FREE_CONNECTION = 52
    ASSET = 53
    CREDIT = 54
    OPENING = 55
    FUND = 56
    FEES = 57
    FORGET_SESSIONS = 58
    # From here on nothing changes that a snapshot holds, and a replay skips them.
    SKIP = 64
    GET_ORDER = 65
    GET_ORDERS = 66
    GET_DEPTH = 67
    WATCH = 68
    SHOW = 69
    SNAPSHOT = 70
    MARK = 71
    GET_BALANCES = 72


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
    ICEBERG_ENTRY = 14
    AUCTION_TIE = 15
    # Of an account; zero is no limit.
    MAX_ORDERS = 32
    SIZE_DIGITS = 33
    SIZE_POWER = 34
    NOTIONAL_DIGITS = 35
    NOTIONAL_POWER = 36
    # Of the venue.
    VENUE_CAPACITY = 64


class Notice(IntEnum):
    """Receipts beyond `Event`; see `notices.py`."""

    ORDER = 32
    QUOTE = 33
    STATUS = 34
    DONE = 35
    PAUSE = 36
    ANSWER = 37  # one row of a query's answer
    ORDERS_END = 38
    DEPTH_END = 39
    SHOW_END = 40
    LOGGED_IN = 41
    LISTED = 42
    DIGESTED = 43
    VERIFIED = 44
    SNAPSHOT = 45
    LOGGED_OUT = 46
    ACKED = 47
    MARK = 48
    CHARGE = 49
    ACCOUNT_CLOSED = 50
    CONNECTION_FREED = 51
    FEE = 52
    TRANSFER = 53
    SETTLED = 54
    BALANCES_END = 55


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
