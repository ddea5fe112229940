"""From a client's order messages to requests at the venue."""

from collections import deque
from decimal import Decimal, localcontext

from pricetime.clients import AsyncClient, ClientError
from pricetime.clients.fix import tags, terms
from pricetime.clients.fix.blotter import Blotter
from pricetime.clients.fix.orders import BUY, NO_ORDER, OPEN, REJECTED, SIDES, Order, Request
from pricetime.clients.fix.replies import (
    ALL_ORDERS,
    DUPLICATE_CL_ORD_ID,
    NOT_SUPPORTED,
    ONE_SECURITY,
    TOO_LATE,
    UNKNOWN_ORDER,
    UNKNOWN_SECURITY,
    Replies,
)
from pricetime.clients.fix.routes import way_back
from pricetime.clients.fix.terms import DUPLICATE_ORDER, OTHER, STALE_ORDER, Refusal, same
from pricetime.clients.fix.times import SECOND_NS

# A request that was stored but never reached the venue is entered at the next logon, unless the
# market has had this long to move on.
STALE_S = 120

_UNKNOWN_ORDER = 5  # OrdRejReason
_USED = "this ClOrdID has been used before"


class Entry:
    """`requests` is the queue of unanswered ones, and `nameless` is as in the stored state."""

    def __init__(
        self,
        client: AsyncClient,
        blotter: Blotter,
        replies: Replies,
        requests: deque[Request],
        nameless: list[str],
    ) -> None:
        self._client, self._blotter, self._replies = client, blotter, replies
        self._requests, self._nameless = requests, nameless

    def new_order(self, fields: dict[int, str], now_ns: int, has_room: bool) -> None:
        order = terms.read_order(fields)
        request = Request(tags.NEW_ORDER_SINGLE, order.name, order, now_ns)
        if known := self._blotter.find(order.name):
            if known is NO_ORDER:
                order.status = REJECTED
            elif fields.get(tags.POSS_RESEND) == "Y":
                return self._replies.status(known, now_ns, {tags.CL_ORD_ID: order.name})
            else:
                request.order = known  # with the status Rejected, it would seem to have ended
            return self._replies.refusal(request, DUPLICATE_ORDER, _USED, now_ns)
        if not has_room:
            order.status = REJECTED
            return self._replies.refusal(request, OTHER, "the gateway's store is full", now_ns)
        try:
            terms.complete(order, fields)
            if not (self._nameless and self._claim(request, fields)):
                self._enter(request)
        except Refusal as refusal:
            self.refuse(request, refusal.reason, refusal, now_ns)
        return None

    def change(self, kind: str, fields: dict[int, str], now_ns: int) -> None:
        """A cancel or a replacement."""
        former = fields[tags.ORIG_CL_ORD_ID]
        order = self._blotter.find(former) or NO_ORDER
        request = Request(
            kind, fields[tags.CL_ORD_ID], order, now_ns, former, route=way_back(fields)
        )
        if self._blotter.find(request.name):
            return self._replies.refusal(request, DUPLICATE_CL_ORD_ID, _USED, now_ns)
        try:
            if order is NO_ORDER:
                raise Refusal(UNKNOWN_ORDER, "there is no such order")
            if order.status not in OPEN:
                raise Refusal(TOO_LATE, "the order has ended")
            if fields[tags.SYMBOL] != order.symbol or fields[tags.SIDE] != order.side:
                raise Refusal(OTHER, "Symbol and Side must be the order's")
            if kind == tags.ORDER_CANCEL_REPLACE_REQUEST:
                self._read_replacement(request, fields)
            self._enter(request)
        except Refusal as refusal:
            reason = refusal.reason if refusal.reason in (UNKNOWN_ORDER, TOO_LATE) else OTHER
            self.refuse(request, reason, refusal, now_ns)
        return None

    def mass_cancel(self, fields: dict[int, str], now_ns: int) -> None:
        scope, side = fields[tags.MASS_CANCEL_REQUEST_TYPE], fields.get(tags.SIDE, "")
        symbol = fields.get(tags.SYMBOL, "") if scope == ONE_SECURITY else ""
        which = Order("", "", symbol, side, kind=scope, route=way_back(fields))
        request = Request(tags.ORDER_MASS_CANCEL_REQUEST, fields[tags.CL_ORD_ID], which, now_ns)
        if self._blotter.find(request.name):
            return self._replies.refusal(request, OTHER, _USED, now_ns)
        try:
            if scope not in (ONE_SECURITY, ALL_ORDERS):
                raise Refusal(NOT_SUPPORTED, "MassCancelRequestType must be 1 or 7")
            if scope == ONE_SECURITY and not symbol:
                raise Refusal(UNKNOWN_SECURITY, "Symbol is missing")
            if side and side not in SIDES:
                raise Refusal(OTHER, f"Side {side} is not supported")
            self._enter(request)
        except Refusal as refusal:
            self.refuse(request, refusal.reason, refusal, now_ns)
        return None

    def status(self, fields: dict[int, str], now_ns: int) -> None:
        name = fields[tags.CL_ORD_ID]
        more: dict[int, object] = {tags.ORD_STATUS_REQ_ID: fields.get(tags.ORD_STATUS_REQ_ID)}
        if (order := self._blotter.find(name) or NO_ORDER) is NO_ORDER:
            order = Order(name, name, fields[tags.SYMBOL], fields[tags.SIDE], status=REJECTED)
            order.route = way_back(fields)
            more |= {tags.ORD_REJ_REASON: _UNKNOWN_ORDER, tags.TEXT: "there is no such order"}
        self._replies.status(order, now_ns, more | {tags.CL_ORD_ID: name})

    def enter_again(self, now_ns: int) -> None:
        """For a new client that has caught up: the requests still queued never left."""
        requests = list(self._requests)
        self._requests.clear()
        for request in requests:
            if request.kind == tags.NEW_ORDER_SINGLE:
                self._blotter.by_id.pop(request.order.id, None)
                request.order.id = 0
        for request in requests:
            is_new = request.kind == tags.NEW_ORDER_SINGLE
            is_late = now_ns - request.made_ns > STALE_S * SECOND_NS
            try:
                if is_late and (is_new or request.kind == tags.ORDER_CANCEL_REPLACE_REQUEST):
                    text = f"it did not reach the venue within {STALE_S} seconds"
                    raise Refusal(STALE_ORDER if is_new else OTHER, text)
                if request.order.status not in OPEN:
                    raise Refusal(TOO_LATE, "the order has ended")
                self._enter(request)
            except Refusal as refusal:
                self.refuse(request, refusal.reason, refusal, now_ns)

    def refuse(self, request: Request, reason: int, text: object, time_ns: int) -> None:
        self._blotter.answered(request)
        if request.kind == tags.NEW_ORDER_SINGLE:
            request.order.end(REJECTED)
            self._blotter.changed(request.order)
        self._replies.refusal(request, reason, text, time_ns)

    def _read_replacement(self, request: Request, fields: dict[int, str]) -> None:
        order = request.order
        if not self._blotter.is_latest(request.former, order):
            raise Refusal(OTHER, f"the order now goes by the ClOrdID {order.name}")
        new = terms.read_replacement(order, fields)
        request.qty, request.price, request.stop = new.qty, new.price, new.stop
        # A reduction keeps its place in the queue. How much it takes off is known only while no
        # other change is on its way; fills do not matter, since OrderQty counts them.
        if same(new.price, order.price) and same(new.stop, order.stop):
            with localcontext(prec=1000):
                cut = Decimal(order.qty) - Decimal(new.qty)
            is_less = cut > 0 and Decimal(new.qty) > 0
            if is_less and not any(other.order is order for other in self._requests):
                request.cut = f"{cut:f}"

    def _enter(self, request: Request) -> None:
        client, order, kind = self._client, request.order, request.kind
        try:
            if kind == tags.NEW_ORDER_SINGLE:
                add = client.buy if order.side == BUY else client.sell
                sent = add(order.symbol, order.qty, order.price or "market", **terms.options(order))
                order.id = sent.id or 0
            elif kind == tags.ORDER_CANCEL_REQUEST:
                sent = client.cancel(order.id)
            elif kind == tags.ORDER_MASS_CANCEL_REQUEST:
                sent = client.cancel_all(order.symbol or None, SIDES.get(order.side))
            elif request.cut:
                sent = client.reduce(order.id, request.cut, symbol=order.symbol)
            else:
                sent = client.modify(
                    order.id,
                    price=request.price or None,
                    stop=None if order.is_triggered else request.stop or None,
                    total_qty=request.qty,
                    symbol=order.symbol,
                )
        except (ValueError, ClientError) as error:
            raise Refusal(OTHER, str(error)) from None
        request.number = sent.request
        self._requests.append(request)
        self._blotter.asked(request)

    def _claim(self, request: Request, fields: dict[int, str]) -> bool:
        """Whether a resent order is one that the venue took just before a power cut."""
        if fields.get(tags.POSS_DUP_FLAG) != "Y":
            self._nameless.clear()  # the resend is over
        new = request.order
        for key in self._nameless:
            order = self._blotter.find(key) or NO_ORDER
            is_alike = order.symbol == new.symbol and SIDES.get(order.side) == SIDES[new.side]
            if is_alike and same(order.qty, new.qty) and same(order.price, new.price):
                self._nameless.remove(key)
                for term in "side", "kind", "stop", "tif", "expire_ns", "display", "post_only":
                    setattr(order, term, getattr(new, term))
                self._blotter.rename(order, new.name)
                request.order = order
                self._blotter.answered(request)
                self._blotter.changed(order)
                self._replies.status(order, request.made_ns, {})
                return True
        return False
