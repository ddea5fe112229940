"""The JSON WebSocket's messages. `docs/web.md` is the reference.

Decimals and 64-bit numbers are strings, since JSON readers turn numbers into floats.
"""

from decimal import Decimal
from typing import Annotated, Any, Literal, TypeAlias

import msgspec
from msgspec import Meta, Struct

from pricetime.clients import ClientError, Gap, OpenOrder, Outcome, Report, Transfer
from pricetime.protocol.decimals import Instrument

VERSION = 1

Message: TypeAlias = dict[str, Any]
Ref: TypeAlias = str | int | None
Digits = Annotated[str, Meta(pattern=r"^[0-9]{1,20}\Z")]


class Request(Struct, kw_only=True, forbid_unknown_fields=True):
    """A field that the gateway does not know might be one that changes an order's meaning."""

    ref: Ref = None


class Watch(Request, tag="watch"):
    symbol: str


class Login(Request, tag="login"):
    account: str
    token: str = ""
    cancel_on_disconnect: bool = False
    connection: str | None = None  # only a login that has one can be resumed
    transfers: bool = False
    session: Digits | None = None
    next_seq: Digits | None = None
    next_transfer: Digits | None = None

    def __post_init__(self) -> None:
        if (self.session is None) != (self.next_seq is None):
            raise ValueError("session and next_seq go together")
        if self.session is not None and self.connection is None:
            raise ValueError("only a login that names its connection can be resumed")


class Order(Request, tag="order"):
    symbol: str
    side: Literal["buy", "sell"]
    qty: str
    price: str
    id: Digits | None = None
    tif: str | None = None
    post_only: bool | None = None
    stp: str | None = None
    display: str | None = None
    stop: str | None = None
    trigger: str | None = None
    expire_ns: Digits | None = None


class Cancel(Request, tag="cancel"):
    id: Digits


class Reduce(Request, tag="reduce"):
    id: Digits
    qty: str
    symbol: str | None = None


class Modify(Request, tag="modify"):
    id: Digits
    price: str | None = None
    qty: str | None = None
    stop: str | None = None
    total_qty: str | None = None
    symbol: str | None = None


class CancelAll(Request, tag="cancel_all"):
    symbol: str | None = None
    side: Literal["buy", "sell"] | None = None


class GetBalances(Request, tag="balances"):
    pass


class GetTerms(Request, tag="terms"):
    symbol: str


class GetStandings(Request, tag="standings"):
    asset: str = ""


class GetFills(Request, tag="fills"):
    first: Digits = "1"


class GetStatus(Request, tag="status"):
    pass


class GetAccounts(Request, tag="accounts"):
    pass


class GetTrades(Request, tag="trades"):
    first: Digits = "1"


class _Envelope(Struct):
    ref: Ref = None


Instruction: TypeAlias = Order | Cancel | Reduce | Modify | CancelAll
Query: TypeAlias = (
    GetBalances | GetTerms | GetStandings | GetFills | GetStatus | GetAccounts | GetTrades
)
AnyRequest: TypeAlias = Watch | Login | Instruction | Query

_requests: msgspec.json.Decoder[AnyRequest] = msgspec.json.Decoder(AnyRequest)


def decode(data: str | bytes) -> AnyRequest:
    """Raises `ValueError` with the field and the cause."""
    try:
        return _requests.decode(data)
    except (msgspec.DecodeError, RecursionError) as error:
        raise ValueError(str(error)) from None


def find_ref(data: str | bytes) -> Ref:
    """So that even a refused request can be told from its neighbours."""
    try:
        return msgspec.json.decode(data, type=_Envelope).ref
    except (msgspec.DecodeError, RecursionError, UnicodeError):
        return None


def encode(message: Message) -> str:
    return msgspec.json.encode(message).decode()


def plain(value: Decimal | None) -> str | None:
    """Never with an exponent, which `str` gives a small enough decimal."""
    return None if value is None else f"{value:f}"


def done(**fields: Any) -> Message:
    return {"type": "reply", "status": "done", **fields}


def error(reason: str, text: str) -> Message:
    return {"type": "error", "reason": reason, "text": text}


def refusal(cause: ValueError | ClientError) -> Message:
    return error(cause.reason if isinstance(cause, ClientError) else "bad_request", str(cause))


def listing(instrument: Instrument) -> Message:
    tick, lot = plain(instrument.tick), plain(instrument.lot)
    return {"symbol": instrument.symbol, "tick": tick, "lot": lot}


def schedule(next_phase: str | None, next_ns: int) -> Message | None:
    return {"phase": next_phase, "time_ns": str(next_ns)} if next_phase and next_ns else None


def outcome(outcome: Outcome) -> Message:
    return {
        "type": "reply",
        "status": outcome.status,
        "id": None if outcome.id is None else str(outcome.id),
        "filled": plain(outcome.filled),
        "leaves": plain(outcome.leaves),
        "reason": outcome.reason,
    }


def report(report: Report | Gap) -> Message:
    if isinstance(report, Gap):
        return {"type": "gap", "first": str(report.first), "next": str(report.next)}
    return {
        "type": "report",
        "seq": str(report.seq),
        "event": report.event,
        "id": str(report.id),
        "symbol": report.symbol,
        "side": report.side,
        "price": plain(report.price),
        "qty": plain(report.qty),
        "leaves": plain(report.leaves),
        "detail": report.detail,
        "trade": str(report.trade) if report.trade else None,
        "time_ns": str(report.time_ns),
        "fee": plain(report.fee),
    }


def transfer(transfer: Transfer) -> Message:
    return {
        "type": "transfer",
        "number": str(transfer.number),
        "cause": transfer.cause,
        "id": str(transfer.id),
        "asset": transfer.asset,
        "amount": plain(transfer.amount),
        "balance": plain(transfer.balance),
        "symbol": transfer.symbol or None,
        "time_ns": str(transfer.time_ns),
    }


def open_order(order: OpenOrder) -> Message:
    return {
        "id": str(order.id),
        "symbol": order.symbol,
        "side": order.side,
        "price": plain(order.price),
        "leaves": plain(order.leaves),
        "filled": plain(order.filled),
        "tif": order.tif,
        "post_only": order.post_only,
        "stp": order.stp,
        "display": plain(order.display),
        "stop": plain(order.stop),
        "trigger": order.trigger,
        "expire_ns": str(order.expire_ns) if order.expire_ns else None,
    }
