"""The venue's vocabulary. These numbers are on the wire and in journals, so they never change."""

from enum import IntEnum, IntFlag


class Action(IntEnum):
    """What a command asks for."""

    ADD = 0
    CANCEL = 1
    MODIFY = 2
    REDUCE = 3
    CANCEL_ALL = 4
    # For an operator. From CANCEL_ACCOUNT to ENABLE they name their target account in `id`.
    DEPOSIT = 5
    WITHDRAW = 6
    SETTLE = 7
    HALT = 8
    AUCTION = 9
    RESUME = 10
    CANCEL_ACCOUNT = 11
    DISABLE = 12
    ENABLE = 13
    CLOSE = 14
    # Moves the clock to `time_ns`. In a service only the server may send it.
    TIME = 16


class Side(IntEnum):
    BUY = 0
    SELL = 1


class OrderType(IntEnum):
    LIMIT = 0
    MARKET = 1


class TimeInForce(IntEnum):
    GTC = 0
    IOC = 1
    FOK = 2
    GTD = 3
    DAY = 4


class Trigger(IntEnum):
    """The price that a stop watches."""

    TRADE = 0
    QUOTE = 1


class SelfTrade(IntEnum):
    """What an incoming order does on reaching an order of its own account."""

    NONE = 0
    CANCEL_TAKER = 1
    CANCEL_MAKER = 2
    CANCEL_BOTH = 3
    DECREMENT = 4


class Phase(IntEnum):
    CONTINUOUS = 0
    AUCTION = 1
    HALTED = 2
    CLOSED = 3


class IcebergEntry(IntEnum):
    """Whether what an iceberg trades as it enters counts against its first slice."""

    FRESH = 0
    CARRY = 1


class AuctionTie(IntEnum):
    """Whether a tie in an uncross may be broken at a price where no order rests."""

    LIMIT = 0
    REFERENCE = 1


class Cause(IntEnum):
    """Why a balance changed, other than by a trade."""

    DEPOSIT = 0
    WITHDRAWAL = 1
    OPENING = 2
    SETTLEMENT = 3
    CLOSING = 4  # of the account


class Flag(IntFlag):
    """What a command's numbers cannot say alone, since zero is a value like any other."""

    STOP = 1  # `stop` is given, even if it is zero
    DISPLAY = 2  # `display` is given, even if it is zero
    KEEP_PRICE = 4  # modify: `price` is not given
    KEEP_QTY = 8  # modify: `qty` is not given
    TOTAL_QTY = 16  # modify: `qty` counts what has filled
    BOTH_QTYS = 32  # modify: the sender gave an open and a total quantity, which is refused
    ONE_SIDE = 64  # cancel_all: only orders on `side`


class Event(IntEnum):
    """What a report tells an order's owner."""

    ACCEPTED = 0
    REJECTED = 1
    FILL = 2
    CANCELLED = 3
    MODIFIED = 4
    REDUCED = 5
    TRIGGERED = 6


class Detail(IntEnum):
    """A fill's role, or the reason for a cancel, a reduction or a rejection."""

    NONE = 0
    MAKER = 1
    TAKER = 2
    AUCTION = 3

    REQUESTED = 10
    UNFILLED = 11
    KILLED = 12
    SELF_TRADE = 13
    MASS = 14
    CAPACITY = 15
    EXPIRED = 16
    DISCONNECTED = 17
    OPERATOR = 18

    UNKNOWN_SYMBOL = 30
    DUPLICATE_ID = 31
    UNKNOWN_ORDER = 32
    BAD_QUANTITY = 33
    BAD_PRICE = 34
    BAD_ORDER = 35
    NOT_IN_PHASE = 36
    WOULD_CROSS = 37
    BAD_ID = 38
    BAD_EXPIRY = 39
    ACCOUNT_DISABLED = 40
    SIZE_LIMIT = 41
    NOTIONAL_LIMIT = 42
    ORDER_LIMIT = 43
    NOT_PERMITTED = 44
    UNKNOWN_ACCOUNT = 45
    BAD_INSTRUMENT = 46
    TOO_LARGE = 47
    NO_FUNDS = 48
    BALANCE_LIMIT = 49
    UNKNOWN_ASSET = 50
    STALE_ID = 51
    BAD_AMOUNT = 52


class Channel(IntEnum):
    """A view of one instrument's book on the feed."""

    QUOTES = 0
    DEPTH = 1
    ORDERS = 2


class Bound(IntEnum):
    """Limits that no configuration widens."""

    ACCOUNTS = 65_535  # numbered in 16 bits; 0 is the embedded default
    INSTRUMENTS = 16_383  # numbered from 1; 65,535 therefore never names one
    ASSETS = 16_383  # numbered from 1
    CONNECTIONS = 63  # an account's named ones, numbered from 1
    ORDERS = 268_435_456  # slots are 32 bits wide, and a ladder may need two nodes an order
    SLICES = 1_000  # bounds the fills that one iceberg can cause
    DEPTH_LEVELS = 1_000  # a side, in one answer to a query


# Prices and quantities leave room below 2**60, where the ladder's keys end.
MAX_PRICE = 10**18
MAX_QTY = 10**18
NO_SUCH_INSTRUMENT = 65_535

# Amounts are 128 bits wide, which holds this much times a rate, or times every order of a venue.
MAX_AMOUNT = 10**28
WHOLE_RATE = 10**9  # a fee of the whole value
UNLIMITED = -1  # as a credit or a largest balance
AS_FOR_ALL = -2  # an account's own limit, where it has none
FEE_ACCOUNT = 65_536  # stands for the venue itself among the holders of balances
EVERYONE = -1

PHASE_ACTIONS = {
    Phase.CONTINUOUS: Action.RESUME,
    Phase.AUCTION: Action.AUCTION,
    Phase.HALTED: Action.HALT,
    Phase.CLOSED: Action.CLOSE,
}
