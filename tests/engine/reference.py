"""A slow venue that states the rules as directly as it can: lists, sorting and Python integers."""

from dataclasses import replace
from itertools import product

from pricetime.engine import (
    Action,
    Detail,
    Event,
    Flag,
    OrderType,
    Phase,
    Side,
    TimeInForce,
)
from pricetime.engine.codes import MAX_QTY
from tests.engine.flows import ACCOUNTS
from tests.engine.model import Book, Order, Report
from tests.engine.reference_checks import first_reason, has_bad_price, owner_reason
from tests.engine.reference_matching import Matcher
from tests.engine.reference_money import units

LAST_NS = 2**63 - 2
TRANSFERS = Action.DEPOSIT, Action.WITHDRAW


class ReferenceVenue(Matcher):
    def __init__(self, capacity):
        super().__init__(capacity)
        self.limits = {}
        self.disabled = set()

    def add_instrument(self, config):
        self.books[len(self.books) + 1] = Book(config)

    def fund(self, scene):
        self.bank.assets = assets = dict(enumerate(scene.assets, 1))
        for number, funding in scene.fundings.items():
            book = self.books[number]
            book.funding, book.base, book.quote = (
                funding,
                assets[funding.base],
                assets[funding.quote],
            )
        for (account, asset), own in scene.credits.items():
            self.bank.own |= {(account, asset, name): limit for name, limit in own.items()}
        for account, (number, asset) in product(ACCOUNTS, assets.items()):
            self.bank.issue(account, number, int(units(asset, asset.opening)))

    def refusal_on_firing(self, book, order):
        return owner_reason(self, book, order, is_new=False)

    def limit_account(self, account, limits):
        self.limits[account] = limits

    def process(self, command):
        self.reports = []
        for book in self.books.values():
            set_band(book)
        handler = HANDLERS.get(command.action)
        names_a_book = command.action < Action.TIME and command.action not in TRANSFERS
        if names_a_book and command.instrument not in (0, *self.books):
            reason = Detail.UNKNOWN_SYMBOL
        else:
            reason = handler(self, command) if handler else Detail.BAD_ORDER
        if reason:
            instrument = command.instrument if command.instrument in self.books else 0
            return [Report(Event.REJECTED, command.account, command.id, instrument, reason)]
        self.run_all_stops()
        return self.reports

    def run_all_stops(self):
        for book in self.books.values():
            self.run_stops(book)

    def on_add(self, c):
        if (c.account, c.id) in self.live:
            return Detail.DUPLICATE_ID
        order = Order(
            *(c.account, c.id, c.instrument or 1, c.side),
            price=None if c.order_type == OrderType.MARKET else c.price,
            leaves=c.qty,
            tif=c.tif,
            post_only=c.post_only,
            stp=c.stp,
            display=c.display if c.display or c.flags & Flag.DISPLAY else None,
            stop=c.stop if c.stop or c.flags & Flag.STOP else None,
            trigger=c.trigger,
            expire_ns=c.time_ns,
        )
        malformed = c.order_type > OrderType.MARKET or c.flags > 3 or c.reserved
        if reason := first_reason(self, order, is_new=True, malformed=malformed):
            return reason
        self.report(Event.ACCEPTED, order, order.leaves)
        return self.enter(self.books[order.instrument], order)

    def find(self, c):
        order = self.live.get((c.account, c.id))
        return order if order and c.instrument in (0, order.instrument) else None

    def on_cancel(self, c):
        order = self.find(c)
        return self.cancel(order, Detail.REQUESTED) if order else Detail.UNKNOWN_ORDER

    def on_reduce(self, c):
        if not (order := self.find(c)):
            return Detail.UNKNOWN_ORDER
        if not 1 <= c.qty <= MAX_QTY:
            return Detail.BAD_QUANTITY
        return self.reduce(order, c.qty, Detail.REQUESTED)

    def on_modify(self, c):
        if not (old := self.find(c)):
            return Detail.UNKNOWN_ORDER
        new = replace(old, hidden=0)
        sets_price = not c.flags & Flag.KEEP_PRICE and c.order_type != OrderType.MARKET
        sets_qty = not c.flags & Flag.KEEP_QTY
        is_total = sets_qty and c.flags & Flag.TOTAL_QTY and 0 <= c.qty <= MAX_QTY
        sets_stop = c.stop or c.flags & Flag.STOP
        if sets_price:
            new.price = c.price
        if sets_qty:
            new.leaves = c.qty - old.filled if is_total else c.qty
        if sets_stop:
            new.stop = c.stop
        kinds = (
            (c.tif, old.tif),
            (c.display, old.display),
            (c.post_only, old.post_only),
            (c.stp, old.stp),
            (c.trigger, old.trigger),
            (c.time_ns, old.expire_ns),
            (c.order_type, old.price is None),
        )
        malformed = (
            any(given and given != own for given, own in kinds)
            or (sets_price and old.price is None)
            or (sets_stop and old.stop is None)
            or not (sets_price or sets_qty or sets_stop)
            or (c.flags & Flag.DISPLAY and not c.display)
            or c.flags >= Flag.BOTH_QTYS
            or c.reserved
        )
        if is_total and new.leaves <= 0:
            if has_bad_price(self.books[old.instrument].config, new):
                return Detail.BAD_PRICE
            return Detail.BAD_ORDER if malformed else self.cancel(old, Detail.REQUESTED)
        if reason := first_reason(self, new, is_new=False, malformed=malformed):
            return reason
        self.remove(old)
        self.report(Event.MODIFIED, new, new.leaves)
        return self.enter(self.books[new.instrument], new)

    def cancel_many(self, account, reason, wanted=lambda order: True):
        for order in reversed(list(self.live.values())):
            if order.account == account and wanted(order):
                self.cancel(order, reason)

    def on_cancel_all(self, c):
        if c.side > Side.SELL or c.flags not in (0, Flag.ONE_SIDE):
            return Detail.BAD_ORDER
        sides = [c.side] if c.flags & Flag.ONE_SIDE else list(Side)
        return self.cancel_many(
            c.account, Detail.MASS, lambda o: c.instrument in (0, o.instrument) and o.side in sides
        )

    def on_account(self, c):
        if c.id > 65_535:
            return Detail.UNKNOWN_ACCOUNT
        if c.action == Action.ENABLE:
            return self.disabled.discard(c.id)
        if c.action == Action.DISABLE:
            self.disabled.add(c.id)
        return self.cancel_many(c.id, Detail.OPERATOR)

    def on_phase(self, c):
        book = self.books[c.instrument or 1]
        book.auction_end_ns = None
        if c.action == Action.RESUME:
            self.resume(book)
        elif c.action == Action.CLOSE:
            self.close(book)
        else:
            book.phase = Phase.HALTED if c.action == Action.HALT else Phase.AUCTION

    def close(self, book):
        if book.phase == Phase.AUCTION:
            self.uncross(book)
        book.phase = Phase.CLOSED
        for order in book.in_listing_order():
            if order.tif == TimeInForce.DAY:
                self.cancel(order, Detail.EXPIRED)

    def resume(self, book):
        book.phase, book.auction_end_ns = Phase.CONTINUOUS, None
        self.uncross(book)
        set_band(book)
        if book.last is not None:
            book.prints.append(book.last)
        self.run_stops(book)

    def on_transfer(self, c):
        amount = c.qty * 2**64 + c.price % 2**64
        return self.bank.transfer(c.stop, c.id, c.display, amount, c.action == Action.WITHDRAW)

    def on_settle(self, c):
        book = self.books[c.instrument or 1]
        if reason := self.bank.settlement_reason(book, c.price):
            return reason
        for order in book.in_listing_order():
            self.cancel(order, Detail.OPERATOR)
        newest_first = list(self.live.values())[::-1]
        uncovered = self.bank.settle(book, c.price)
        for order in sorted(uncovered, key=lambda o: (o.account, newest_first.index(o))):
            self.cancel(order, Detail.OPERATOR)
        self.reached["a settlement"] += 1
        book.phase, book.last, book.auction_end_ns = Phase.HALTED, None, None
        return None

    def on_time(self, c):
        target = max(self.now_ns, min(c.time_ns, LAST_NS))
        while self.now_ns < target:
            times = [order.expire_ns for order in self.live.values()]
            times += [book.auction_end_ns or 0 for book in self.books.values()]
            self.now_ns = min([target, *(time for time in times if time > self.now_ns)])
            self.act_on_the_time()

    def act_on_the_time(self):
        for book in self.books.values():
            set_band(book)
        expired = [order for order in self.live.values() if 0 < order.expire_ns <= self.now_ns]
        for order in sorted(expired, key=lambda o: (o.expire_ns, o.account, o.id)):
            self.cancel(order, Detail.EXPIRED)
        self.run_all_stops()
        for book in self.books.values():
            set_band(book)
            if book.auction_end_ns is not None and book.auction_end_ns <= self.now_ns:
                self.reached["a timed auction's end"] += 1
                self.resume(book)


def set_band(book):
    centre = book.config.reference_tick if book.last is None else book.last
    book.band = None
    if book.config.band_bps and centre is not None:
        reach = max(1, abs(centre) * book.config.band_bps // 10_000)
        book.band = centre - reach, centre + reach


HANDLERS = {
    Action.ADD: ReferenceVenue.on_add,
    Action.CANCEL: ReferenceVenue.on_cancel,
    Action.MODIFY: ReferenceVenue.on_modify,
    Action.REDUCE: ReferenceVenue.on_reduce,
    Action.CANCEL_ALL: ReferenceVenue.on_cancel_all,
    Action.HALT: ReferenceVenue.on_phase,
    Action.AUCTION: ReferenceVenue.on_phase,
    Action.RESUME: ReferenceVenue.on_phase,
    Action.CLOSE: ReferenceVenue.on_phase,
    Action.DEPOSIT: ReferenceVenue.on_transfer,
    Action.WITHDRAW: ReferenceVenue.on_transfer,
    Action.SETTLE: ReferenceVenue.on_settle,
    Action.CANCEL_ACCOUNT: ReferenceVenue.on_account,
    Action.DISABLE: ReferenceVenue.on_account,
    Action.ENABLE: ReferenceVenue.on_account,
    Action.TIME: ReferenceVenue.on_time,
}
