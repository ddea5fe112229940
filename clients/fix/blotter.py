"""An account's orders by ClOrdID and by the venue's id: open ones in memory, the rest stored."""

from pricetime.clients.fix import tags
from pricetime.clients.fix.orders import NO_ORDER, OPEN, Order, Request
from pricetime.clients.fix.shelf import Row, Shelf, to_json


class Blotter:
    def __init__(self, shelf: Shelf, requests: list[Request]) -> None:
        """`requests` are the stored ones. Each is given the one true copy of its order."""
        self._shelf = shelf
        self.by_id = {order.id: order for order in shelf.read_open_orders()}
        self._open = {order.key: order for order in self.by_id.values()}
        self._current = {order.name: order for order in self.by_id.values()}
        self._asking: dict[str, Order] = {}  # by the ClOrdIDs of unanswered requests
        self._changed: dict[str, Order] = {}  # since the last save
        self._new_names: dict[str, str] = {}
        for request in requests:
            if request.kind != tags.ORDER_MASS_CANCEL_REQUEST:
                request.order = self.find(request.order.key) or request.order
            self.asked(request)

    def find(self, name: str) -> Order | None:
        """None if the ClOrdID is unused, and `NO_ORDER` if it was used but names no order."""
        found = self._asking.get(name) or self._current.get(name) or self._held(name)
        if found:
            return found
        stored = self._new_names[name] if name in self._new_names else self._shelf.read_name(name)
        if not isinstance(stored, str):
            return stored
        order = self._held(stored) or self._shelf.read_name(stored)
        return order if isinstance(order, Order) else NO_ORDER

    def is_latest(self, name: str, order: Order) -> bool:
        return name == order.name or name in self._asking

    def asked(self, request: Request) -> None:
        order = request.order
        self._asking[request.name] = order if order.key else NO_ORDER
        if request.kind == tags.NEW_ORDER_SINGLE and order.status in OPEN:
            self.opened(order)

    def opened(self, order: Order) -> None:
        self.by_id[order.id] = self._open[order.key] = order

    def answered(self, request: Request) -> None:
        """Its ClOrdID is spent, whatever the answer was."""
        self._asking.pop(request.name, None)
        if request.name != request.order.key:
            self._new_names[request.name] = request.order.key

    def rename(self, order: Order, name: str) -> None:
        self._current.pop(order.name, None)
        if order.name != order.key:
            self._new_names[order.name] = order.key  # remembered from now, not from its first use
        order.name = name
        self._current[name] = order

    def changed(self, order: Order) -> None:
        self._changed[order.key] = order
        if order.status not in OPEN:
            self._open.pop(order.key, None)
            if self.by_id.get(order.id) is order:
                del self.by_id[order.id]
            if self._current.pop(order.name, None) and order.name != order.key:
                self._new_names[order.name] = order.key

    def take_rows(self, now_s: int, has_room: bool = True) -> list[Row]:
        """What has changed. The caller commits it at once, since `find` will look for it there.

        Without room, spent ClOrdIDs are forgotten: there is no end to how many a client can spend.
        """
        number = self._shelf.number
        rows: list[Row] = [
            (number, key, None, None if order.status in OPEN else now_s, to_json(order))
            for key, order in self._changed.items()
        ]
        names = self._new_names.items() if has_room else ()
        rows += [(number, name, key, now_s, None) for name, key in names if name]
        self._changed, self._new_names = {}, {}
        return rows

    def _held(self, key: str) -> Order | None:
        return self._open.get(key) or self._changed.get(key)
