"""Every message on the wire. `docs/protocol.md` is the reference.

Prices are ticks and quantities lots. Codes are plain integers rather than enums, so that an old
client can still read a report whose reason is newer than it is.
"""

from enum import StrEnum
from typing import Annotated

from msgspec import Meta, Struct

VERSION = 1
# Clear of ids counted from 1, and exact in JavaScript and in spreadsheets.
UNNAMED_ID_BASE = 10**12
TEMPORARY = "~"  # starts the name of a connection that is not meant to be resumed later

Count = Annotated[int, Meta(ge=0, le=2**63 - 1)]
OrderId = Annotated[int, Meta(ge=0)]
Text = Annotated[str, Meta(max_length=256)]


class ClientMessage(Struct, array_like=True, forbid_unknown_fields=True, gc=False):
    """A field that the server does not know might be one that changes an order's meaning."""


class ServerMessage(Struct, array_like=True, gc=False):
    """Clients pass over appended fields, so these can grow."""


# From a client to the order port.


class Login(ClientMessage, tag=1):
    version: int
    account: Text
    token: Text = ""
    session: Count = 0  # from the last `Welcome`, to resume; 0 starts a new session
    next_seq: Count = 0  # the first report wanted; 0 starts from the present
    cancel_on_disconnect: bool = False
    connection: Text = ""  # its name, among the account's connections
    money: bool = False  # asks for `Fees` and `Transfer`
    next_transfer: Count = 0  # the first one wanted; 0 starts from the present


class Ack(ClientMessage, tag=2):
    """The client's heartbeat. The server may forget reports up to `seq`."""

    seq: Count = 0


class Add(ClientMessage, tag=3):
    request: Count
    id: OrderId
    instrument: int
    side: int
    price: int | None  # None is a market order
    qty: int
    tif: int = 0
    post_only: bool = False
    stp: int = 0
    display: int | None = None
    stop: int | None = None
    trigger: int = 0
    expire_ns: int = 0


class Cancel(ClientMessage, tag=4):
    request: Count
    id: OrderId


class Modify(ClientMessage, tag=5):
    request: Count
    id: OrderId
    price: int | None = None
    qty: int | None = None
    instrument: int = 0
    stop: int | None = None
    total_qty: int | None = None


class Reduce(ClientMessage, tag=6):
    request: Count
    id: OrderId
    qty: int
    instrument: int = 0


class CancelAll(ClientMessage, tag=7):
    request: Count
    instrument: int = 0
    side: int | None = None


class Packed(ClientMessage, tag=8):
    """`COMMAND` records with `account` zero, numbered from `request`."""

    request: Count
    records: memoryview


class SetPhase(ClientMessage, tag=9):
    request: Count
    instrument: int
    phase: int


class ManageAccount(ClientMessage, tag=10):
    request: Count
    account: Text
    action: int  # CANCEL_ACCOUNT, DISABLE or ENABLE


class AddInstrument(ClientMessage, tag=11):
    """The keys are those of an `[[instruments]]` table."""

    request: Count
    settings: Annotated[dict[Text, Text], Meta(max_length=32)]


class GetOrder(ClientMessage, tag=12):
    query: Count
    id: OrderId


class GetOrders(ClientMessage, tag=13):
    query: Count


class GetDepth(ClientMessage, tag=14):
    query: Count
    instrument: int = 0
    levels: Count = 10


# From a client to the feed port.


class FeedLogin(ClientMessage, tag=20):
    version: int


class SubscribeTrades(ClientMessage, tag=21):
    next_trade: Count = 0  # 0 starts from the present


class SubscribeBook(ClientMessage, tag=22):
    instrument: int
    channel: int


# From the server, on either port.


class Listing(Struct, array_like=True, frozen=True, gc=False):
    number: int
    symbol: str
    tick: str
    lot: str


class Listed(ServerMessage, tag=40):
    """Instruments added since the welcome."""

    instruments: list[Listing]


class Heartbeat(ServerMessage, tag=41):
    pass


class Gap(ServerMessage, tag=42):
    """Reports or trades from `first` up to, but not including, `next` are no longer kept.

    On the order port the account's open orders follow, as the answer to query 0.
    """

    first: int
    next: int


class Goodbye(ServerMessage, tag=43):
    """The last message of a connection."""

    reason: str  # a `Reason`
    text: str


class Reason(StrEnum):
    BAD_FRAME = "bad_frame"
    BAD_MESSAGE = "bad_message"
    BAD_VERSION = "bad_version"
    BAD_LOGIN = "bad_login"
    SESSION_LOST = "session_lost"
    REPLACED = "replaced"
    TIMEOUT = "timeout"
    TOO_SLOW = "too_slow"
    BUSY = "busy"
    NOT_PRIMARY = "not_primary"
    SHUTDOWN = "shutdown"


# After any other reason, connecting again would only bring the same answer.
PASSING_REASONS = frozenset(
    {Reason.TIMEOUT, Reason.TOO_SLOW, Reason.BUSY, Reason.NOT_PRIMARY, Reason.SHUTDOWN}
)


# From the order port.


class Welcome(ServerMessage, tag=50):
    version: int
    session: int
    next_request: int  # every earlier request has been applied
    next_seq: int  # the report that comes next, unless a `Gap` follows
    heartbeat_ms: int  # send something this often; the server does too
    timeout_ms: int  # either side gives up on the other after this much silence
    instruments: list[Listing]
    id_base: int = UNNAMED_ID_BASE  # plus a request's number, an id that no other connection makes
    next_transfer: int = 0  # the one that comes next, if it is still kept


class Report(ServerMessage, tag=51):
    seq: int
    request: int
    event: int
    detail: int
    id: int
    instrument: int
    side: int
    price: int | None
    qty: int
    leaves: int
    trade: int
    time_ns: int
    fee: str | None = None  # of a fill on a funded instrument, as a decimal of the quote asset


class PackedReports(ServerMessage, tag=52):
    """`REPORT` records, numbered from `seq`. Sent while the latest request was packed."""

    seq: int
    records: bytes


class Done(ServerMessage, tag=53):
    """Every request up to this one is answered in full by the reports sent so far."""

    request: int


class OpenOrder(ServerMessage, tag=54):
    """Part of the answer that the next `OrdersEnd` closes."""

    id: int
    instrument: int
    side: int
    price: int | None
    leaves: int
    filled: int
    tif: int
    post_only: bool
    stp: int
    display: int | None
    stop: int | None
    trigger: int
    expire_ns: int


class OrdersEnd(ServerMessage, tag=55):
    query: int
    seq: int  # the answer holds just after this report


class Depth(ServerMessage, tag=56):
    query: int
    seq: int  # the answer holds just after this report
    instrument: int  # 0 if the query named none that exists
    book_seq: int  # and just after this update on the feed
    phase: int
    bids: list[tuple[int, int]]
    asks: list[tuple[int, int]]
    last: int | None
    indicative_price: int | None
    indicative_qty: int


class Fees(ServerMessage, tag=57):
    """One for each record of the `PackedReports` just before it, if any of them has a fee."""

    seq: int
    fees: list[str | None]


class Transfer(ServerMessage, tag=58):
    """A change to one of the account's balances other than by a trade. Amounts are decimals."""

    number: int
    cause: int
    id: int  # of a deposit or a withdrawal
    asset: str
    amount: str  # below zero if it leaves
    balance: str  # afterwards
    instrument: int  # that was settled, or 0
    time_ns: int


# From the feed port.


class FeedWelcome(ServerMessage, tag=60):
    version: int
    venue: int  # trade numbers carry over between connections only while this is the same
    next_trade: int
    heartbeat_ms: int  # the server sends something this often; a subscriber need not
    timeout_ms: int
    instruments: list[Listing]


class Trade(ServerMessage, tag=61):
    number: int
    instrument: int
    price: int
    qty: int
    side: int | None  # the taker's; None in an auction
    time_ns: int


class BookStart(ServerMessage, tag=62):
    """Forget this view. Updates that all carry `seq` rebuild it, up to `BookReady`."""

    instrument: int
    channel: int
    seq: int


class BookReady(ServerMessage, tag=63):
    instrument: int
    channel: int


class Quote(ServerMessage, tag=64):
    instrument: int
    seq: int
    bid: int | None
    bid_qty: int
    ask: int | None
    ask_qty: int
    time_ns: int


class LevelUpdate(ServerMessage, tag=65):
    instrument: int
    seq: int  # rises by one with each update after a snapshot
    side: int
    price: int
    qty: int  # now shown at this price; 0 removes the level
    time_ns: int


class OrderUpdate(ServerMessage, tag=66):
    instrument: int
    seq: int  # rises by one with each update after a snapshot
    order: int  # a number not seen before joins the back of its queue
    side: int
    price: int
    qty: int  # now shown; 0 removes the order
    trade: int  # the trade that caused the update, or 0
    time_ns: int


class Status(ServerMessage, tag=67):
    """Part of every book channel and its snapshot."""

    instrument: int
    phase: int
    indicative_price: int | None
    indicative_qty: int
    until_ns: int  # when a timed auction ends, or 0
    time_ns: int
    next_phase: int | None = None  # by the schedule
    next_ns: int = 0


OrderRequest = Add | Cancel | Modify | Reduce | CancelAll | SetPhase
Request = OrderRequest | Packed | ManageAccount | AddInstrument
Query = GetOrder | GetOrders | GetDepth
ToOrderPort = Login | Ack | Request | Query
ToFeedPort = FeedLogin | Ack | SubscribeTrades | SubscribeBook

FromEitherPort = Listed | Heartbeat | Gap | Goodbye
FromOrderPort = (
    FromEitherPort | Welcome | Report | PackedReports | Done | OpenOrder | OrdersEnd | Depth
) | (Fees | Transfer)
BookMessage = BookStart | BookReady | Quote | LevelUpdate | OrderUpdate | Status
FromFeedPort = FromEitherPort | FeedWelcome | Trade | BookMessage
