"""The messages that tell a client of its orders. No I/O."""

from collections.abc import Callable

import cython

from pricetime.clients.fix import tags
from pricetime.clients.fix.orders import ORDER_STATUS, REJECTED, Order, Request
from pricetime.clients.fix.terms import OTHER, POST_ONLY
from pricetime.clients.fix.times import stamp

if not cython.compiled:
    from pricetime.clients.fix.codec import encode

# CxlRejReason.
TOO_LATE, UNKNOWN_ORDER, DUPLICATE_CL_ORD_ID = 0, 1, 6
# MassCancelRequestType.
ONE_SECURITY, ALL_ORDERS = "1", "7"
# MassCancelRejectReason.
NOT_SUPPORTED, UNKNOWN_SECURITY = 0, 1

_NO_ID = "NONE"


class Replies:
    """`send` takes a MsgType and encoded fields. `new_id` gives an ExecID that no report has."""

    def __init__(self, send: Callable[[str, str], None], new_id: Callable[[], str]) -> None:
        self._send = send
        self._new_id = new_id

    def execution(
        self, order: Order, exec_type: str, time_ns: int, more: dict[int, object]
    ) -> None:
        """`more` adds to the order's own fields, or replaces some."""
        fields: dict[int, object] = {
            tags.ORDER_ID: order.id or _NO_ID,
            tags.CL_ORD_ID: order.name,
            tags.EXEC_ID: more.get(tags.EXEC_ID) or self._new_id(),
            tags.EXEC_TYPE: exec_type,
            tags.ORD_STATUS: order.status,
            tags.ACCOUNT: order.account,
            tags.SYMBOL: order.symbol,
            tags.SIDE: order.side,
            tags.ORDER_QTY: order.qty,
            tags.ORD_TYPE: order.kind,
            tags.PRICE: order.price,
            tags.STOP_PX: order.stop,
            tags.TIME_IN_FORCE: order.tif,
            tags.MAX_FLOOR: order.display,
            tags.LEAVES_QTY: order.leaves,
            tags.CUM_QTY: order.filled,
            tags.AVG_PX: order.average,
            tags.TRANSACT_TIME: stamp(time_ns),
        }
        if order.expire_ns:
            fields[tags.EXPIRE_TIME] = stamp(order.expire_ns)
        if order.post_only:
            fields[tags.EXEC_INST] = POST_ONLY
        fields.update(more)
        self._send(tags.EXECUTION_REPORT, order.route + encode(fields))

    def status(self, order: Order, time_ns: int, more: dict[int, object]) -> None:
        self.execution(order, ORDER_STATUS, time_ns, {tags.EXEC_ID: "0", **more})

    def refusal(self, request: Request, reason: int, text: object, time_ns: int) -> None:
        """`reason` is from the list that goes with the kind of request."""
        order = request.order
        if request.kind == tags.NEW_ORDER_SINGLE:
            more = {tags.CL_ORD_ID: request.name, tags.ORD_REJ_REASON: reason, tags.TEXT: text}
            self.execution(order, REJECTED, time_ns, more)
        elif request.kind == tags.ORDER_MASS_CANCEL_REQUEST:
            # The field is one character, so engines refuse the 99 that FIX lists for it.
            reason = NOT_SUPPORTED if reason == OTHER else reason
            more = {tags.MASS_CANCEL_RESPONSE: 0, tags.MASS_CANCEL_REJECT_REASON: reason}
            self._mass_cancel(request, more | {tags.TEXT: text})
        else:
            is_cancel = request.kind == tags.ORDER_CANCEL_REQUEST
            fields = {
                tags.ORDER_ID: order.id or _NO_ID,
                tags.CL_ORD_ID: request.name,
                tags.ORIG_CL_ORD_ID: request.former,
                tags.ORD_STATUS: order.status,
                tags.ACCOUNT: order.account,
                tags.TRANSACT_TIME: stamp(time_ns),
                tags.CXL_REJ_RESPONSE_TO: 1 if is_cancel else 2,
                tags.CXL_REJ_REASON: reason,
                tags.TEXT: text,
            }
            self._send(tags.ORDER_CANCEL_REJECT, request.route + encode(fields))

    def swept(self, request: Request) -> None:
        scope = request.order.kind
        self._mass_cancel(
            request, {tags.MASS_CANCEL_RESPONSE: scope, tags.TOTAL_AFFECTED_ORDERS: request.swept}
        )

    def _mass_cancel(self, request: Request, more: dict[int, object]) -> None:
        fields: dict[int, object] = {
            tags.CL_ORD_ID: request.name,
            tags.ORDER_ID: self._new_id(),
            tags.MASS_CANCEL_REQUEST_TYPE: request.order.kind,
            tags.SYMBOL: request.order.symbol,
            tags.SIDE: request.order.side,
        }
        self._send(tags.ORDER_MASS_CANCEL_REPORT, request.order.route + encode(fields | more))
