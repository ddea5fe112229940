"""Each command that is not an order, with its fields by name. Journals hold them as they lie here.

A `connection` is one of an account's, from 0, the unnamed one. A `serial` is the server's own
number for a socket, which the engine only echoes. Amounts count an asset's units.
"""

from pricetime.engine.codes import Action
from pricetime.engine.controls import Control
from pricetime.engine.overlay import OverCommand, at


class Request(OverCommand):
    """Counts among its sender's requests, and may be rejected."""

    account: int = at("account")
    connection: int = at("reserved")
    id: int = at("id")


class RefuseCommand(Request, code=Control.REFUSE):
    """A request that the server turned down."""

    instrument: int = at("instrument")
    reason: int = at("qty")


class GrantCommand(Request, code=Control.GRANT):
    """A request that the server carried out itself."""


class DepositCommand(Request, code=Action.DEPOSIT):
    holder: int = at("stop")  # an account, or FEE_ACCOUNT
    asset: int = at("display")
    amount: int = at("price", "qty")


class WithdrawCommand(DepositCommand, code=Action.WITHDRAW):
    pass


class SettleCommand(Request, code=Action.SETTLE):
    instrument: int = at("instrument")
    price: int = at("price")


class TimeCommand(OverCommand, code=Action.TIME):
    time_ns: int = at("time_ns")


class SetClockCommand(TimeCommand, code=Control.SET_CLOCK):
    """Sets the clock back. A timed auction keeps the time that it had left."""


class RulesCommand(OverCommand, code=Control.RULES):
    version: int = at("qty")


class ListCommand(OverCommand, code=Control.LIST):
    instrument: int = at("instrument")


class SetCommand(OverCommand, code=Control.SET):
    setting: int = at("id")
    value: int = at("qty")
    instrument: int = at("instrument")
    account: int = at("account")


class TrimCommand(ListCommand, code=Control.TRIM):
    """Cancels the orders whose price or stop is outside the book's limits."""


class DelistCommand(ListCommand, code=Control.DELIST):
    """Cancels a book's orders and closes it. Requests then find no such symbol."""

    undo: int = at("qty")


class ScheduleCommand(ListCommand, code=Control.SCHEDULE):
    """Enters a phase, unless an operator has halted the book, and announces the next."""

    phase: int = at("side")
    keep_phase: int = at("flags")  # only announces
    next_phase: int = at("tif")
    next_ns: int = at("time_ns")  # 0 if there is none


class HaltVenueCommand(OverCommand, code=Control.HALT_VENUE):
    """Halts every book, or returns each to its own phase."""

    halted: int = at("qty")


class HoldStopsCommand(OverCommand, code=Control.HOLD_STOPS):
    """While they are held, no mass cancel fires a stop, so several can act as one."""

    held: int = at("qty")


class ClearAccountCommand(OverCommand, code=Control.CLEAR_ACCOUNT):
    """Cancels the account's orders."""

    account: int = at("account")


class CloseAccountCommand(ClearAccountCommand, code=Control.CLOSE_ACCOUNT):
    """Also forgets all but its counts of requests, so that another can have its number."""


class OfConnection(OverCommand):
    account: int = at("account")
    connection: int = at("reserved")


class LoginCommand(OfConnection, code=Control.LOGIN):
    serial: int = at("id")
    session: int = at("price")
    cancel_on_disconnect: int = at("qty")


class LogoutCommand(OfConnection, code=Control.LOGOUT):
    serial: int = at("id")


class LogoutAllCommand(OverCommand, code=Control.LOGOUT_ALL):
    pass


class ForgetSessionsCommand(OverCommand, code=Control.FORGET_SESSIONS):
    """Afterwards no client can resume. Nothing else changes."""


class FreeConnectionCommand(OfConnection, code=Control.FREE_CONNECTION):
    """Its name has lapsed. Its session ends, and its orders pass to the unnamed connection."""


class AckCommand(OfConnection, code=Control.ACK):
    seq: int = at("qty")


class NoteCommand(OverCommand, code=Control.NOTE):
    """Its first 48 bytes are the server's own."""

    size: int = at("side")
    ends: int = at("flags")  # whether it is a note's first part, and whether its last
    listed: int = at("instrument")  # the instrument whose name it completes


class DigestCommand(OverCommand, code=Control.DIGEST):
    pass


class VerifyCommand(OverCommand, code=Control.VERIFY):
    """Compares the latest digest with this one, if `version` is this release's DIGEST_VERSION."""

    digest: int = at("id")
    version: int = at("qty")


class AssetCommand(OverCommand, code=Control.ASSET):
    """Opens the next asset, or changes what holds for every account in an earlier one."""

    asset: int = at("id")
    credit: int = at("price", "qty")  # or UNLIMITED
    max_balance: int = at("stop", "display")  # likewise


class CreditCommand(AssetCommand, code=Control.CREDIT):
    """The same for one account, where either limit may be AS_FOR_ALL."""

    account: int = at("account")


class OpeningCommand(OverCommand, code=Control.OPENING):
    """A deposit that needs no id, since an account gets only one of each asset."""

    account: int = at("account")
    asset: int = at("display")
    amount: int = at("price", "qty")


class FundCommand(ListCommand, code=Control.FUND):
    """Gives a book its assets, or with zeros none. A change cancels its orders."""

    base: int = at("id")
    quote: int = at("time_ns")
    lot_units: int = at("price", "qty")  # of the base
    tick_value: int = at("stop", "display")  # of one lot


class FeesCommand(ListCommand, code=Control.FEES):
    """A change cancels the book's orders. Rates are parts in WHOLE_RATE."""

    maker_rate: int = at("time_ns")
    taker_rate: int = at("id")
    maker_per_lot: int = at("price", "qty")
    taker_per_lot: int = at("stop", "display")


class Query(OverCommand):
    """Answered by `Notice.ANSWER` rows and a closing row, which echoes these three."""

    account: int = at("account")
    query: int = at("qty")
    serial: int = at("stop")


class GetOrderCommand(Query, code=Control.GET_ORDER):
    id: int = at("id")


class GetOrdersCommand(Query, code=Control.GET_ORDERS):
    pass


class GetDepthCommand(Query, code=Control.GET_DEPTH):
    instrument: int = at("instrument")
    levels: int = at("price")


class GetBalancesCommand(Query, code=Control.GET_BALANCES):
    holder: int = at("price")  # an account, FEE_ACCOUNT or EVERYONE


class MarkCommand(Query, code=Control.MARK):
    """Asks nothing, so its answer shows that all earlier commands have run."""


class WatchCommand(ListCommand, code=Control.WATCH):
    """Turns an instrument's market data on or off."""

    on: int = at("qty")


class ShowCommand(ListCommand, code=Control.SHOW):
    channel: int = at("qty")


class SnapshotCommand(OverCommand, code=Control.SNAPSHOT):
    pass
