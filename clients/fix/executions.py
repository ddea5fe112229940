"""From the venue's reports to a client's ExecutionReports.

What is sent follows from the stored state and the reports alone. So a report that is read again
after a crash makes the same message again.
"""

from collections import deque
from collections.abc import Callable

from pricetime.clients import OpenOrders, Report
from pricetime.clients.fix import orders, tags
from pricetime.clients.fix.blotter import Blotter
from pricetime.clients.fix.orders import CANCELED, NEW, RESTATED, Order, Request
from pricetime.clients.fix.replies import TOO_LATE, UNKNOWN_SECURITY, Replies
from pricetime.clients.fix.terms import OTHER, same
from pricetime.engine.codes import Detail, Event

_ACCEPTED, _REJECTED, _FILL = int(Event.ACCEPTED), int(Event.REJECTED), int(Event.FILL)
_CANCELLED, _TRIGGERED = int(Event.CANCELLED), int(Event.TRIGGERED)
_ORD_REJ_REASONS: dict[int, int] = {
    Detail.UNKNOWN_SYMBOL: 1,
    Detail.NOT_IN_PHASE: 2,
    Detail.SIZE_LIMIT: 3,
    Detail.NOTIONAL_LIMIT: 3,
    Detail.ORDER_LIMIT: 3,
    Detail.NO_FUNDS: 3,
    Detail.BALANCE_LIMIT: 3,
    Detail.TOO_LARGE: 3,
    Detail.BAD_EXPIRY: 4,
    Detail.BAD_ORDER: 11,
    Detail.BAD_QUANTITY: 13,
}
_REASONS: dict[str, dict[int, int]] = {
    tags.NEW_ORDER_SINGLE: _ORD_REJ_REASONS,
    tags.ORDER_CANCEL_REQUEST: {Detail.UNKNOWN_ORDER: TOO_LATE},
    tags.ORDER_CANCEL_REPLACE_REQUEST: {Detail.UNKNOWN_ORDER: TOO_LATE},
    tags.ORDER_MASS_CANCEL_REQUEST: {Detail.UNKNOWN_SYMBOL: UNKNOWN_SECURITY},
}
_LIQUIDITY: dict[int, str] = {Detail.MAKER: "1", Detail.TAKER: "2"}
_ABSOLUTE = "3"  # CommType
_LOST = "the venue no longer has the reports of what happened meanwhile"


class Executions:
    """`refuse` is `Entry.refuse`. A report's ExecID is `id_prefix` and its number."""

    def __init__(
        self,
        blotter: Blotter,
        replies: Replies,
        requests: deque[Request],
        nameless: list[str],
        refuse: Callable[[Request, int, object, int], None],
        id_prefix: str,
    ) -> None:
        self._blotter, self._replies, self._refuse = blotter, replies, refuse
        self._requests, self._nameless, self._id_prefix = requests, nameless, id_prefix

    def apply(self, report: Report) -> None:
        raw, request = report.raw, None
        if raw.request and (request := self._find_request(raw.request)):
            if raw.event == _REJECTED:
                self._requests.popleft()
                reason = _REASONS[request.kind].get(raw.detail, OTHER)
                self._refuse(request, reason, report.detail, raw.time_ns)
                return
            if request.kind == tags.ORDER_MASS_CANCEL_REQUEST:
                request.swept += raw.detail == Detail.MASS and raw.id in self._blotter.by_id
                request = None
            else:
                self._blotter.answered(self._requests.popleft())
        order = self._blotter.by_id.get(raw.id)
        if order is None and raw.request and raw.event == _ACCEPTED:
            order = self._adopt(report)
        if order and raw.event != _REJECTED:  # any other order was entered by another connection
            more: dict[int, object] = {tags.EXEC_ID: f"{self._id_prefix}{raw.seq}"}
            exec_type = self._change(order, report, request, more)
            self._blotter.changed(order)
            self._replies.execution(order, exec_type, raw.time_ns, more)

    def settle(self, number: int) -> None:
        """Every report of the requests up to `number` has been applied."""
        requests = self._requests
        while requests and requests[0].number <= number:
            request = requests.popleft()
            self._blotter.answered(request)
            if request.kind == tags.ORDER_MASS_CANCEL_REQUEST:
                self._replies.swept(request)
            elif request.kind != tags.NEW_ORDER_SINGLE:  # whose order `put_right` will find
                self._replies.refusal(request, OTHER, _LOST, request.made_ns)
            else:
                self._blotter.changed(request.order)

    def put_right(self, open_orders: OpenOrders, next_request: int, now_ns: int) -> None:
        """After a loss of reports, tells the client how its orders now stand."""
        self.settle(next_request - 1)
        later = {each.order.key for each in self._requests if each.kind == tags.NEW_ORDER_SINGLE}
        found = {each.id: each for each in open_orders}
        for order in [order for order in self._blotter.by_id.values() if order.key not in later]:
            before = order.status, order.leaves, order.filled_lots
            if (real := found.get(order.id)) is None or real.symbol != order.symbol:
                order.end(CANCELED)
            else:
                if missed := real.raw.filled - order.filled_lots:
                    limit = real.raw.price or 0  # the best guess at their price
                    order.fill(real.instrument, limit, missed)
                order.price = "" if real.price is None else f"{real.price:f}"
                order.qty = real.instrument.quantities.text(real.raw.filled + real.raw.leaves)
                order.leave(real.instrument, real.raw.leaves)
            self._blotter.changed(order)
            if order.status == CANCELED:
                self._replies.execution(order, CANCELED, now_ns, {tags.TEXT: _LOST})
            elif before != (order.status, order.leaves, order.filled_lots):
                more = {tags.EXEC_RESTATEMENT_REASON: OTHER, tags.TEXT: _LOST}
                self._replies.execution(order, RESTATED, now_ns, more)

    def _find_request(self, number: int) -> Request | None:
        requests = self._requests
        if requests and requests[0].number < number:
            self.settle(number - 1)
        return requests[0] if requests and requests[0].number == number else None

    def _change(
        self, order: Order, report: Report, request: Request | None, more: dict[int, object]
    ) -> str:
        """Gives the ExecType. `request` is the one that this report answers."""
        raw, instrument = report.raw, report.instrument
        event = raw.event
        if request and request.former:
            more[tags.ORIG_CL_ORD_ID] = order.name
            self._blotter.rename(order, request.name)
        if event == _CANCELLED and request and request.qty and order.filled_lots:
            # Replaced down to what has filled, or below: for FIX that is all there ever was of it.
            order.qty, order.leaves, order.status = order.filled, "0", orders.FILLED
            return orders.REPLACED
        if event == _CANCELLED:
            order.end(orders.EXPIRED if raw.detail == Detail.EXPIRED else CANCELED)
            more[tags.TEXT] = report.detail
            return order.status
        if event == _FILL:
            order.fill(instrument, raw.price, raw.qty)
        order.leave(instrument, raw.leaves)
        if event == _ACCEPTED:
            return NEW
        if event == _FILL:
            more[tags.LAST_QTY] = instrument.quantities.text(raw.qty)
            more[tags.LAST_PX] = instrument.prices.text(raw.price)
            more[tags.SECONDARY_EXEC_ID] = raw.trade
            more[tags.LAST_LIQUIDITY_IND] = _LIQUIDITY.get(raw.detail)
            if raw.fee is not None:
                more |= {tags.COMMISSION: f"{report.fee:f}", tags.COMM_TYPE: _ABSOLUTE}
            return orders.TRADE
        order.is_triggered |= event == _TRIGGERED
        order.qty = instrument.quantities.text(order.filled_lots + raw.leaves)
        price = "" if raw.price is None else instrument.prices.text(raw.price)
        order.price = order.price if same(order.price, price) else price
        if request:
            order.stop = request.stop
            return orders.REPLACED
        more[tags.EXEC_RESTATEMENT_REASON] = OTHER
        more[tags.TEXT] = f"{report.event} {report.detail}".strip()
        return RESTATED

    def _adopt(self, report: Report) -> Order:
        """This gateway entered the order, and lost power before that was on its disk."""
        key = f"\x01{self._id_prefix}{report.seq}"  # no ClOrdID can hold the delimiter
        side = orders.BUY if report.side == "buy" else orders.SELL
        order = Order(key, "", report.symbol, side, f"{report.qty:f}", id=report.id)
        order.price = "" if report.price is None else f"{report.price:f}"
        self._nameless.append(key)
        self._blotter.opened(order)
        return order
