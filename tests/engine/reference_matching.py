"""How the reference venue matches."""

import copy
from collections import Counter
from dataclasses import replace

from pricetime.engine import (
    AuctionTie,
    Detail,
    Event,
    IcebergEntry,
    Phase,
    SelfTrade,
    Side,
    TimeInForce,
    Trigger,
)
from tests.engine.model import Report
from tests.engine.reference_money import Bank, cost

LEVEL_MOST = 2**63 - 1


class Matcher:
    """What happens to orders that have passed their checks."""

    def __init__(self, capacity):
        self.capacity = capacity
        self.books = {}
        self.live = {}  # by (account, id), in the order that they last joined a queue
        self.trades = 0
        self.now_ns = 0
        self.reports = []
        self.reached = Counter()  # the hard cases met so far
        self.bank = Bank(self.books)

    def report(self, event, order, qty, detail=Detail.NONE, price=None, trade=0, fee=None):
        price = order.price if price is None else price
        head = event, order.account, order.id, order.instrument, detail
        self.reports.append(Report(*head, order.side, price, qty, order.leaves, trade, fee))

    def remove(self, order):
        book = self.books[order.instrument]
        self.live.pop((order.account, order.id), None)
        for orders in (book.resting, book.stops):
            if order in orders:
                orders.remove(order)

    def requeue(self, order, home):
        self.remove(order)
        home.append(order)
        self.live[order.account, order.id] = order

    def cancel(self, order, reason):
        qty, order.leaves = order.leaves, 0
        self.remove(order)
        self.report(Event.CANCELLED, order, qty, reason)

    def reduce(self, order, qty, reason):
        if qty >= order.leaves:
            self.cancel(order, reason)
        else:
            order.shrink(qty)
            self.report(Event.REDUCED, order, qty, reason)

    def trade(self, book, price, qty, roles):
        self.trades += 1
        book.last = price
        book.prints.append(price)
        for order, role in roles:
            if role == Detail.AUCTION:
                order.shrink(qty)
            else:
                order.leaves -= qty
            order.filled += qty
            fee = self.bank.trade(book, order, price, qty, role)
            self.report(Event.FILL, order, qty, role, price, self.trades, fee)
            if not order.leaves:
                self.remove(order)

    def enter(self, book, order):
        if order.stop is not None:
            if book.last is not None:
                book.prints.append(book.last)
            self.keep(book, order, book.stops, peers=book.stops, level=[])
            return
        if order.tif == TimeInForce.FOK and not self.would_fill(book, order):
            self.cancel(order, Detail.KILLED)
            return
        before = order.filled
        self.match(book, order)
        if order.leaves and order.may_rest:
            carries = book.config.iceberg_entry == IcebergEntry.CARRY and order.display
            carried = (order.filled - before) % order.display if carries else 0
            self.reached["a carried slice"] += carried > 0
            order.show_a_slice(carried)
            peers = book.queue(order.side)
            self.keep(
                book, order, book.resting, peers, [o for o in peers if o.price == order.price]
            )
        elif order.leaves:
            self.cancel(order, Detail.UNFILLED)

    def keep(self, book, order, home, peers, level):
        room = {
            "a full venue": len(self.live) < self.capacity,
            "a full side": len(peers) < book.config.order_pool_capacity,
            "a full level": len(level) < (book.config.level_queue_capacity or 2**63),
            "a level's overflow": sum(o.leaves for o in [*level, order]) <= LEVEL_MOST,
        }
        if all(room.values()):
            self.requeue(order, home)
        else:
            self.reached.update(case for case, fits in room.items() if not fits)
            self.cancel(order, Detail.CAPACITY)

    def match(self, book, taker):
        budget = self.bank.budget(book, taker)
        while taker.leaves and book.phase == Phase.CONTINUOUS:
            makers = book.queue(1 - taker.side)
            if not makers or not taker.reaches(makers[0].price):
                return
            maker = makers[0]
            if book.band and not book.band[0] <= maker.price <= book.band[1]:
                self.reached["a breaker trip"] += 1
                book.phase = Phase.AUCTION
                book.auction_end_ns = self.now_ns + book.config.auction_ns
            elif maker.account == taker.account and taker.stp != SelfTrade.NONE:
                self.prevent_self_trade(maker, taker)
            elif budget is not None and budget < cost(book, maker.price):
                self.reached["a spent budget"] += 1
                self.cancel(taker, Detail.NO_FUNDS)
            else:
                qty = min(maker.shown, taker.leaves)
                if budget is not None:
                    qty = min(qty, budget // cost(book, maker.price))
                    budget -= qty * cost(book, maker.price)
                self.trade(book, maker.price, qty, [(maker, Detail.MAKER), (taker, Detail.TAKER)])
                if maker.leaves and not maker.shown:
                    self.reached["a refill"] += 1
                    maker.show_a_slice()
                    self.requeue(maker, book.resting)

    def prevent_self_trade(self, maker, taker):
        self.reached[SelfTrade(taker.stp).name.lower()] += 1
        if taker.stp == SelfTrade.DECREMENT:
            qty = min(maker.leaves, taker.leaves)
            self.reduce(maker, qty, Detail.SELF_TRADE)
            self.reduce(taker, qty, Detail.SELF_TRADE)
        if taker.stp in (SelfTrade.CANCEL_MAKER, SelfTrade.CANCEL_BOTH):
            self.cancel(maker, Detail.SELF_TRADE)
        if taker.stp in (SelfTrade.CANCEL_TAKER, SelfTrade.CANCEL_BOTH):
            self.cancel(taker, Detail.SELF_TRADE)

    def would_fill(self, book, order):
        """Really matches it, on a copy of the book."""
        trial, taker = Matcher(self.capacity), copy.copy(order)
        twin = replace(book, resting=[copy.copy(o) for o in book.resting], prints=[])
        trial.books[order.instrument] = twin
        trial.bank = self.bank.copy()
        trial.match(twin, taker)
        fills = taker.filled - order.filled == order.leaves
        self.reached.update(
            f"{case} in a {'filled' if fills else 'killed'} fok" for case in trial.reached
        )
        return fills

    def take_due_stops(self, book):
        due = []
        for trigger in Trigger:
            for side, sign in ((Side.BUY, 1), (Side.SELL, -1)):
                prices = book.prints if trigger == Trigger.TRADE else [book.best(1 - side)]
                stops = [
                    stop
                    for stop in book.stops
                    if (stop.trigger, stop.side) == (trigger, side)
                    and any(p is not None and sign * p >= sign * stop.stop for p in prices)
                ]
                due += sorted(stops, key=lambda stop, sign=sign: sign * stop.stop)
        book.prints.clear()
        return due

    def run_stops(self, book):
        queue, fired = [], 0
        while book.phase == Phase.CONTINUOUS:
            newly_due = [stop for stop in self.take_due_stops(book) if stop not in queue]
            self.reached["a cascade"] += bool(fired and newly_due)
            queue += newly_due
            if not queue:
                break
            order, fired = queue.pop(0), fired + 1
            self.remove(order)
            order.stop, order.trigger = None, Trigger.TRADE
            self.report(Event.TRIGGERED, order, order.leaves)
            if reason := self.refusal_on_firing(book, order):
                self.reached[f"a stop fired into {reason.name.lower()}"] += 1
                self.cancel(order, reason)
            else:
                self.enter(book, order)
        self.reached["due stops sent back"] += bool(queue)
        for stop in queue:
            self.requeue(stop, book.stops)
        book.prints.clear()

    def uncross(self, book):
        price, volume = indication(book)
        self.reached["an uncross"] += volume > 0
        self.reached["an uncross beyond 64 bits"] += volume >= 2**64
        while volume:
            buyer, seller = book.queue(Side.BUY)[0], book.queue(Side.SELL)[0]
            qty = min(buyer.leaves, seller.leaves)
            self.trade(book, price, qty, [(buyer, Detail.AUCTION), (seller, Detail.AUCTION)])
            volume -= qty


def indication(book):
    """The price and volume at which the book would uncross."""
    volume, surplus = {}, {}
    for price in {order.price for order in book.resting}:
        buys, sells = (sum(o.leaves for o in book.queue(s) if o.reaches(price)) for s in Side)
        volume[price], surplus[price] = min(buys, sells), buys - sells
    most = max(volume.values(), default=0)
    if not most:
        return None, 0
    prices = [price for price in volume if volume[price] == most]
    least = min(abs(surplus[price]) for price in prices)
    prices = [price for price in prices if abs(surplus[price]) == least]
    if all(surplus[price] > 0 for price in prices):
        return max(prices), most
    reference = book.config.reference_tick if book.last is None else book.last
    if all(surplus[price] < 0 for price in prices) or reference is None:
        return min(prices), most
    if book.config.auction_tie == AuctionTie.REFERENCE:
        low = max((price for price in prices if surplus[price] > 0), default=min(prices))
        high = min((price for price in prices if surplus[price] < 0), default=max(prices))
        return max(low, min(reference, high)), most
    return min(prices, key=lambda price: (abs(price - reference), price)), most
