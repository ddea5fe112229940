"""Each receipt that is not a report, with its fields by name. None leaves the process."""

from pricetime.engine.controls import Notice
from pricetime.engine.overlay import OverReport, at


class OfBook(OverReport):
    instrument: int = at("instrument")
    seq: int = at("request")  # the book's visible changes so far
    time_ns: int = at("time_ns")


class OrderNotice(OfBook, code=Notice.ORDER):
    """What the public may know of a resting order. A book's snapshot has the same rows."""

    number: int = at("id")
    side: int = at("side")
    price: int = at("price")
    shown: int = at("qty")
    level_shown: int = at("leaves")
    trade: int = at("trade")


class QuoteNotice(OfBook, code=Notice.QUOTE):
    bid: int = at("price")
    bid_qty: int = at("qty")
    ask: int = at("trade")
    ask_qty: int = at("leaves")


class OfPhase(OfBook):
    phase: int = at("detail")
    indicative_price: int = at("price")  # or NO_PRICE
    indicative_qty: int = at("qty")


class StatusNotice(OfPhase, code=Notice.STATUS):
    auction_end_ns: int = at("leaves")
    next_phase: int = at("order_type")
    next_ns: int = at("trade")  # 0 if no change is scheduled


class ShowEndNotice(StatusNotice, code=Notice.SHOW_END):
    channel: int = at("side")


class DepthEndNotice(OfPhase, code=Notice.DEPTH_END):
    """Its instrument is 0 if there is no such book."""

    account: int = at("account")
    query: int = at("id")
    serial: int = at("trade")
    last: int = at("leaves")  # or NO_PRICE


class OpenOrderRow(OverReport, code=Notice.ANSWER):
    account: int = at("account")
    id: int = at("id")
    instrument: int = at("instrument")
    side: int = at("side")
    price: int = at("price")
    leaves: int = at("leaves")
    filled: int = at("qty")
    tif_and_stp: int = at("detail")  # four bits each, `tif` lowest
    kind: int = at("order_type")
    stop: int = at("trade")
    display: int = at("request")
    expire_ns: int = at("time_ns")


class OrdersEndNotice(OverReport, code=Notice.ORDERS_END):
    account: int = at("account")
    query: int = at("id")
    serial: int = at("trade")


class BalancesEndNotice(OrdersEndNotice, code=Notice.BALANCES_END):
    pass


class MarkNotice(OrdersEndNotice, code=Notice.MARK):
    pass


class OfAccount(OverReport):
    account: int = at("account")


class DoneNotice(OfAccount, code=Notice.DONE):
    """Requests are answered up to this one, whose bits from CONNECTION_SHIFT are its connection."""

    request: int = at("request")


class ChargeNotice(OfAccount, code=Notice.CHARGE):
    """The account has made the engine do this much work that changed nothing."""

    steps: int = at("qty")
    serial: int = at("trade")  # of a query, or else 0


class AccountClosedNotice(OfAccount, code=Notice.ACCOUNT_CLOSED):
    pass


class ConnectionFreedNotice(OfAccount, code=Notice.CONNECTION_FREED):
    connection: int = at("side")


class LoggedOutNotice(ConnectionFreedNotice, code=Notice.LOGGED_OUT):
    serial: int = at("id")


class LoggedInNotice(LoggedOutNotice, code=Notice.LOGGED_IN):
    requests: int = at("request")  # the connection's, so far


class AckedNotice(ConnectionFreedNotice, code=Notice.ACKED):
    seq: int = at("qty")


class PauseNotice(OverReport, code=Notice.PAUSE):
    """A batch ends."""

    matched: int = at("qty")  # commands, so far
    due_ns: int = at("price")  # when the clock is next needed


class ListedNotice(OverReport, code=Notice.LISTED):
    instrument: int = at("instrument")


class DigestedNotice(OverReport, code=Notice.DIGESTED):
    digest: int = at("id")


class VerifiedNotice(OverReport, code=Notice.VERIFIED):
    agrees: int = at("qty")


class FeeNotice(OfAccount, code=Notice.FEE):
    """Directly follows each fill of a book that has assets. A rebate is below zero."""

    instrument: int = at("instrument")
    id: int = at("id")
    trade: int = at("trade")
    fee: int = at("price", "qty")
    asset: int = at("leaves")
    number: int = at("request")  # left for a server, to say what it keeps it under


class OfBalance(OfAccount):
    of_fees: int = at("side")  # it is the venue's, and `account` means nothing
    asset: int = at("instrument")


class TransferNotice(OfBalance, code=Notice.TRANSFER):
    """Any change to a balance other than by a trade."""

    cause: int = at("detail")
    id: int = at("id")  # of a deposit or a withdrawal
    settled: int = at("request")  # in a settlement, the instrument
    amount: int = at("price", "qty")  # below zero if it leaves
    balance: int = at("leaves", "trade")  # afterwards
    time_ns: int = at("time_ns")


class SettledNotice(OverReport, code=Notice.SETTLED):
    """Comes before a settlement's cancels and transfers."""

    instrument: int = at("instrument")
    price: int = at("price")
    time_ns: int = at("time_ns")


class BalanceRow(OfBalance, code=Notice.ANSWER):
    balance: int = at("id", "price")
    held: int = at("qty", "leaves")
    credit: int = at("trade", "request")


class TurnoverRow(OfBalance, code=Notice.ANSWER):
    """Follows each `BalanceRow`."""

    deposited: int = at("id", "price")
    fees: int = at("qty", "leaves")
    volume: int = at("trade", "request")
