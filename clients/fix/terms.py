"""Reads an order's terms from a valid message, and says them as the venue's clients take them."""

from decimal import Decimal
from typing import Any

from pricetime.clients.fix import tags
from pricetime.clients.fix.orders import SIDES, Order
from pricetime.clients.fix.routes import way_back
from pricetime.clients.fix.times import read_stamp, stamp

# OrdRejReason.
DUPLICATE_ORDER, STALE_ORDER, UNSUPPORTED, INCORRECT_QUANTITY, OTHER = 6, 8, 11, 13, 99

MARKET, LIMIT, STOP, STOP_LIMIT = "1", "2", "3", "4"
DAY, GOOD_TILL_DATE = "0", "6"
POST_ONLY = "6"  # the ExecInst "participate, don't initiate"

_TIFS = {DAY: "day", "1": "gtc", "3": "ioc", "4": "fok", GOOD_TILL_DATE: "gtd"}
_HARMLESS = {"1", "2", "5", "B"}  # ExecInst: not held, work, held, OK to cross
# To ignore one of these would be to enter another order than the client meant.
_UNSUPPORTED = {
    110: "MinQty",
    152: "CashOrderQty",
    168: "EffectiveTime",
    210: "MaxShow",
    211: "PegOffsetValue",
    388: "DiscretionInst",
    389: "DiscretionOffsetValue",
    516: "OrderPercent",
    847: "TargetStrategy",
}
_LAST_NS = 2**63 - 1


class Refusal(Exception):
    def __init__(self, reason: int, text: str) -> None:
        super().__init__(text)
        self.reason = reason


def read_order(fields: dict[int, str]) -> Order:
    """As much as a rejection must echo. `complete` reads and checks the rest."""
    name, get = fields[tags.CL_ORD_ID], fields.get
    kind = fields[tags.ORD_TYPE]
    return Order(
        name,
        name,
        fields[tags.SYMBOL],
        fields[tags.SIDE],
        qty=get(tags.ORDER_QTY, ""),
        kind=kind,
        price="" if kind in (MARKET, STOP) else get(tags.PRICE, ""),  # some engines send a zero
        stop=get(tags.STOP_PX, "") if kind in (STOP, STOP_LIMIT) else "",
        tif=get(tags.TIME_IN_FORCE, DAY),
        display=get(tags.MAX_FLOOR, ""),
        account=get(tags.ACCOUNT, ""),
        route=way_back(fields),
    )


def complete(order: Order, fields: dict[int, str]) -> None:
    """Raises `Refusal`."""
    if order.side not in SIDES:
        raise Refusal(UNSUPPORTED, f"Side {order.side} is not supported")
    if order.kind not in (LIMIT, MARKET, STOP, STOP_LIMIT):
        raise Refusal(UNSUPPORTED, f"OrdType {order.kind} is not supported")
    if order.tif not in _TIFS:
        raise Refusal(UNSUPPORTED, f"TimeInForce {order.tif} is not supported")
    if not fields.keys().isdisjoint(_UNSUPPORTED):
        name = next(name for tag, name in _UNSUPPORTED.items() if tag in fields)
        raise Refusal(UNSUPPORTED, f"{name} is not supported")
    if not order.qty:
        raise Refusal(INCORRECT_QUANTITY, "OrderQty is missing")
    if not order.price and order.kind in (LIMIT, STOP_LIMIT):
        raise Refusal(OTHER, "Price is missing")
    if not order.stop and order.kind in (STOP, STOP_LIMIT):
        raise Refusal(OTHER, "StopPx is missing")
    if tags.EXEC_INST in fields:
        instructions = set(fields[tags.EXEC_INST].split())
        if others := instructions - {POST_ONLY, *_HARMLESS}:
            raise Refusal(UNSUPPORTED, f"ExecInst {min(others)} is not supported")
        order.post_only = POST_ONLY in instructions
    if order.tif == GOOD_TILL_DATE:
        order.expire_ns = _read_expiry(fields)
    order.leaves = order.qty


def read_replacement(order: Order, fields: dict[int, str]) -> Order:
    """A term that cannot change may be left out. Raises `Refusal`."""
    kept = {tags.TIME_IN_FORCE: order.tif, tags.MAX_FLOOR: order.display}
    if order.post_only:
        kept[tags.EXEC_INST] = POST_ONLY
    if order.expire_ns and tags.EXPIRE_DATE not in fields:
        kept[tags.EXPIRE_TIME] = stamp(order.expire_ns)
    new = read_order(fields := kept | fields)
    complete(new, fields)
    has_changed = {
        "OrdType": new.kind != order.kind,
        "TimeInForce": new.tif != order.tif,
        "the expiry": stamp(new.expire_ns) != stamp(order.expire_ns),
        "MaxFloor": not same(new.display, order.display),
        "ExecInst": new.post_only != order.post_only,
        "StopPx, once triggered,": order.is_triggered and not same(new.stop, order.stop),
    }
    if term := next((term for term, changed in has_changed.items() if changed), None):
        raise Refusal(OTHER, f"{term} cannot change: cancel the order, and enter another")
    return new


def same(number: str, other: str) -> bool:
    return number == other or (bool(number and other) and Decimal(number) == Decimal(other))


def options(order: Order) -> dict[str, Any]:
    """For `buy` and `sell`."""
    found: dict[str, Any] = {"tif": _TIFS[order.tif]}
    if order.stop:
        found["stop"] = order.stop
    if order.display:
        found["display"] = order.display
    if order.post_only:
        found["post_only"] = True
    if order.expire_ns:
        found["expire_ns"] = order.expire_ns
    return found


def _read_expiry(fields: dict[int, str]) -> int:
    if tags.EXPIRE_TIME in fields:
        text = fields[tags.EXPIRE_TIME]
    elif tags.EXPIRE_DATE in fields:
        text = f"{fields[tags.EXPIRE_DATE]}-23:59:60"
    else:
        raise Refusal(OTHER, "ExpireTime or ExpireDate is missing")
    try:
        return max(1, min(read_stamp(text), _LAST_NS))
    except ValueError:
        raise Refusal(OTHER, f"there is no day {text[:8]}") from None
