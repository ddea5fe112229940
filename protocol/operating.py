"""What operators say on the order port, and what they are told. `docs/admin.md` is the reference.

Requests are numbered with orders, so each is applied exactly once. No answer goes to a client that
did not ask. Answers are for people and back offices, so they hold names, words and decimals.
"""

from decimal import Decimal
from typing import Annotated

from msgspec import Meta, Struct

from pricetime.protocol.messages import (
    AddInstrument,
    ClientMessage,
    Count,
    ManageAccount,
    OpenOrder,
    OrderId,
    ServerMessage,
    SetPhase,
    Text,
)

MAX_SETTINGS = 256
MAX_NEW_ACCOUNTS = 1_000  # in one request, which the other connections wait for
MAX_ROWS = 1_000  # in one part of an answer, and of trades in one answer
# Any account may ask for its fills, so one answer is little work.
SEARCHED_TRADES, MAX_FILLS = 8_192, 256

# The keys of a table of the configuration. An empty value sets a key back to its default.
Settings = Annotated[dict[Text, Text], Meta(max_length=MAX_SETTINGS)]


# Requests.


class Reload(ClientMessage, tag=70):
    """Applies the server's configuration file again."""

    request: Count


class AddAccounts(ClientMessage, tag=71):
    request: Count
    token_hashes: Annotated[dict[Text, Text], Meta(max_length=MAX_NEW_ACCOUNTS)]  # by name
    settings: Settings


class ChangeAccount(ClientMessage, tag=72):
    request: Count
    account: Text
    settings: Settings


class RemoveAccount(ClientMessage, tag=73):
    request: Count
    account: Text


class ListInstrument(ClientMessage, tag=74):
    """As `AddInstrument`, but a refusal is explained."""

    request: Count
    symbol: Text
    settings: Settings


class ChangeInstrument(ClientMessage, tag=75):
    request: Count
    symbol: Text
    settings: Settings


class Delist(ClientMessage, tag=76):
    request: Count
    symbol: Text


class HaltVenue(ClientMessage, tag=77):
    request: Count
    halted: bool


class SetClock(ClientMessage, tag=78):
    """Sets the venue's clock to the system's, however far apart they are."""

    request: Count


class AddAsset(ClientMessage, tag=79):
    request: Count
    asset: Text
    settings: Settings


class ChangeAsset(ClientMessage, tag=80):
    request: Count
    asset: Text
    settings: Settings


class Deposit(ClientMessage, tag=81):
    request: Count
    account: Text
    id: OrderId
    asset: Text
    amount: Text


class Withdraw(ClientMessage, tag=82):
    request: Count
    account: Text
    id: OrderId
    asset: Text
    amount: Text


class Settle(ClientMessage, tag=83):
    request: Count
    symbol: Text
    price: Text


# Queries.


class GetStatus(ClientMessage, tag=90):
    query: Count


class GetAccounts(ClientMessage, tag=91):
    query: Count


class GetAccountOrders(ClientMessage, tag=92):
    query: Count
    account: Text | None = None  # None is every account


class GetTrades(ClientMessage, tag=93):
    query: Count
    first: Count = 0  # 0 starts from the present
    count: Count = MAX_ROWS


class GetBalances(ClientMessage, tag=94):
    """Any account may ask for its own."""

    query: Count
    account: Text | None = ""  # empty is the asker's own, and None every account


class GetStandings(ClientMessage, tag=95):
    """Any account may ask. Unless they are public, it is told only of itself."""

    query: Count
    asset: Text = ""  # in which profit is counted; empty leaves it to the venue


class GetTerms(ClientMessage, tag=96):
    """Any account may ask for an instrument's limits, assets and fees."""

    query: Count
    symbol: Text


class GetFills(ClientMessage, tag=97):
    """Any account may ask for its own side of the trades."""

    query: Count
    first: Count = 1


# The rows of answers.


class Row(Struct, array_like=True, frozen=True):
    pass


class InstrumentStatus(Row, frozen=True):
    symbol: str
    phase: str
    last: Decimal | None
    open_orders: int
    next_phase: str | None  # by its schedule
    next_ns: int
    settings: dict[str, str]


class AccountStatus(Row, frozen=True):
    name: str
    role: str  # trader, operator or read_only
    state: str  # active, disabled or removed
    connections: list[str]  # the unnamed one is ""
    open_orders: int
    limits: dict[str, str]


class AccountTrade(Row, frozen=True):
    """A trade with both of its sides."""

    number: int
    symbol: str
    side: str | None  # the taker's; None in an auction
    price: Decimal
    qty: Decimal
    time_ns: int
    buyer: str
    buy_id: int
    seller: str
    sell_id: int
    buy_fee: Decimal | None  # None on an instrument without assets
    sell_fee: Decimal | None


class Fill(Row, frozen=True):
    """An account's own side of a trade."""

    trade: int
    symbol: str
    side: str
    price: Decimal
    qty: Decimal
    time_ns: int
    id: int
    role: str  # maker, taker or auction
    fee: Decimal | None  # None on an instrument without assets


class Balance(Row, frozen=True):
    account: str
    asset: str
    balance: Decimal
    held: Decimal
    credit: Decimal | None  # None is unlimited
    available: Decimal | None  # None under unlimited credit
    deposited: Decimal  # less what was withdrawn


class Standing(Row, frozen=True):
    rank: int | None  # None where the others are not shown
    account: str
    profit: Decimal
    volume: Decimal  # the value of its fills
    fees: Decimal
    positions: dict[str, Decimal]  # balances by asset
    unpriced: list[str]  # the assets that these figures leave out, for want of a price


# Answers.


class Explanation(ServerMessage, tag=100):
    """Why the request that is rejected next was refused, for a person to read."""

    request: int
    text: str


class Answer(ServerMessage):
    """A query is answered by any number of parts, and then by one `AnswerEnd`."""

    query: int


class AnswerEnd(Answer, tag=101):
    seq: int  # the answer holds just after this report
    detail: int = 0  # why the query was refused, if it was
    text: str = ""


class StatusPart(Answer, tag=102):
    time_ns: int
    halted: bool
    trouble: str | None
    trades: int
    accounts: int
    connections: int
    instruments: list[InstrumentStatus]


class AccountsPart(Answer, tag=103):
    accounts: list[AccountStatus]


class OrdersPart(Answer, tag=104):
    account: str
    orders: list[OpenOrder]


class TradesPart(Answer, tag=105):
    venue: int  # trade numbers carry over only while this is the same
    first: int  # above the one asked for, if that is no longer kept
    trades: list[AccountTrade]


class BalancesPart(Answer, tag=106):
    balances: list[Balance]


class StandingsPart(Answer, tag=107):
    asset: str
    public: bool
    standings: list[Standing]


class TermsPart(Answer, tag=108):
    settings: dict[str, str]


class FillsPart(Answer, tag=109):
    first: int  # above the one asked for, if that is no longer kept
    next: int  # the first trade that was not looked at
    more: bool  # whether that one has happened
    fills: list[Fill]


OperatorRequest = (
    SetPhase
    | ManageAccount
    | AddInstrument
    | Reload
    | AddAccounts
    | ChangeAccount
    | RemoveAccount
    | ListInstrument
    | ChangeInstrument
    | Delist
    | HaltVenue
    | SetClock
    | AddAsset
    | ChangeAsset
    | Deposit
    | Withdraw
    | Settle
)
OperatorQuery = (
    GetStatus
    | GetAccounts
    | GetAccountOrders
    | GetTrades
    | GetBalances
    | GetStandings
    | GetTerms
    | GetFills
)
OperatorAnswer = (
    Explanation
    | AnswerEnd
    | StatusPart
    | AccountsPart
    | OrdersPart
    | TradesPart
    | BalancesPart
    | StandingsPart
    | TermsPart
    | FillsPart
)
