"""The reference venue's money. Holds are never kept: they are worked out from the open orders."""

import copy
from collections import Counter
from fractions import Fraction
from math import ceil, floor

from pricetime.engine import Detail, Side
from pricetime.engine.codes import FEE_ACCOUNT, MAX_AMOUNT, MAX_PRICE


def units(asset, amount):
    return Fraction(amount) / Fraction(asset.unit)


def size(book, lots):
    return int(units(book.base, lots * Fraction(book.config.lot)))


def value(book, price, lots=1):
    return int(
        units(book.quote, price * Fraction(book.config.tick) * lots * Fraction(book.config.lot))
    )


def fee(book, price, lots, role):
    bps = Fraction(getattr(book.funding, f"{role}_fee_bps"))
    per_lot = int(units(book.quote, getattr(book.funding, f"{role}_fee_per_lot")))
    return ceil(value(book, price, lots) * bps / 10_000) + lots * per_lot


def cost(book, price):
    return value(book, price) + max(0, fee(book, price, 1, "maker"), fee(book, price, 1, "taker"))


def hold(book, order):
    """The asset, and how much of it."""
    if order.side == Side.SELL:
        return book.funding.base, size(book, order.leaves)
    return book.funding.quote, 0 if order.price is None else order.leaves * cost(book, order.price)


class Bank:
    def __init__(self, books):
        self.books = books
        self.assets = {}
        self.own = {}  # an account's own limit, by (account, asset, its name)
        self.balances = Counter()  # by (holder, asset)
        self.issued = Counter()  # by asset: what came in, less what went out
        self.last_transfers = {}
        self.sunk = set()  # the (holder, asset) that a settlement has taken below its credit

    def copy(self):
        twin = copy.copy(self)
        twin.balances = self.balances.copy()
        return twin

    def limit(self, holder, asset, name):
        given = self.own.get((holder, asset, name), getattr(self.assets[asset], name))
        return None if given in (None, "unlimited") else int(units(self.assets[asset], given))

    def open_orders(self, holder, but=None):
        return [
            (book, order)
            for book in self.books.values()
            for order in book.resting
            if book.funding and order.account == holder and order.id != but
        ]

    def held(self, holder, asset, but=None):
        holds = [hold(book, order) for book, order in self.open_orders(holder, but)]
        return sum(amount for held, amount in holds if held == asset)

    def available(self, holder, asset, but=None):
        credit = self.limit(holder, asset, "credit")
        free = self.balances[holder, asset] - self.held(holder, asset, but)
        return free + (MAX_AMOUNT if credit is None else credit)

    def reason(self, book, order):
        if not book.funding or order.stop is not None:
            return None
        owner, base, quote = order.account, book.funding.base, book.funding.quote
        asset, needed = hold(book, order)
        worth = 0 if order.price is None else order.leaves * cost(book, order.price)
        overdraft = needed + self.held(owner, asset, order.id) - self.balances[owner, asset]
        position = self.balances[owner, base] + size(book, order.leaves)
        for other_book, other in self.open_orders(owner, order.id):
            if other.side == Side.BUY and other_book.funding.base == base:
                position += size(other_book, other.leaves)
        gained = position if order.side == Side.BUY else self.balances[owner, quote] + worth
        if max(size(book, order.leaves), worth, overdraft, gained) > MAX_AMOUNT:
            return Detail.TOO_LARGE
        if needed and needed > self.available(owner, asset, order.id):
            return Detail.NO_FUNDS
        most = self.limit(owner, base, "max_balance")
        if order.side == Side.BUY and most is not None and position > most:
            return Detail.BALANCE_LIMIT
        return None

    def budget(self, book, order):
        if book.funding and order.side == Side.BUY and order.price is None:
            return self.available(order.account, book.funding.quote)
        return None

    def trade(self, book, order, price, lots, role):
        if not book.funding:
            return None
        sign = 1 if order.side == Side.BUY else -1
        paid = fee(book, price, lots, "maker" if role == Detail.MAKER else "taker")
        self.balances[order.account, book.funding.base] += sign * size(book, lots)
        self.balances[order.account, book.funding.quote] -= sign * value(book, price, lots) + paid
        self.balances[FEE_ACCOUNT, book.funding.quote] += paid
        return paid

    def issue(self, holder, asset, amount):
        self.balances[holder, asset] += amount
        self.issued[asset] += amount

    def transfer(self, holder, number, asset, amount, outward):
        if not 0 <= holder <= FEE_ACCOUNT:
            return Detail.UNKNOWN_ACCOUNT
        if asset not in self.assets:
            return Detail.UNKNOWN_ASSET
        this, last = (number, asset, amount, outward), self.last_transfers.get(holder, (-1,))
        if number <= last[0]:
            return Detail.DUPLICATE_ID if this == last else Detail.STALE_ID
        if amount <= 0:
            return Detail.BAD_AMOUNT
        if max(amount, 0 if outward else self.balances[holder, asset] + amount) > MAX_AMOUNT:
            return Detail.TOO_LARGE
        free = {each: self.balances[holder, each] - self.held(holder, each) for each in self.assets}
        if outward and (amount > free[asset] or min(free.values()) < 0):
            return Detail.NO_FUNDS
        self.last_transfers[holder] = this
        return self.issue(holder, asset, -amount if outward else amount)

    def proceeds(self, book, price):
        """What each holder of the base would get for it."""
        return {
            holder: floor(Fraction(balance * value(book, price), size(book, 1)))
            for (holder, asset), balance in self.balances.items()
            if asset == book.funding.base and balance
        }

    def settlement_reason(self, book, price):
        if not 0 <= price <= MAX_PRICE:
            return Detail.BAD_PRICE
        others = [
            other.funding for other in self.books.values() if other.funding and other is not book
        ]
        if not book.funding or any(book.funding.base in (f.base, f.quote) for f in others):
            return Detail.BAD_INSTRUMENT
        for holder, amount in self.proceeds(book, price).items():
            after = self.balances[holder, book.funding.quote] + amount
            if amount and max(value(book, price), abs(amount), abs(after)) > MAX_AMOUNT:
                return Detail.TOO_LARGE
        return None

    def settle(self, book, price):
        """Returns the orders that are no longer covered."""
        base, quote = book.funding.base, book.funding.quote
        for holder, amount in self.proceeds(book, price).items():
            self.issue(holder, base, -self.balances[holder, base])
            self.issue(holder, quote, amount)
            if self.available(holder, quote) < 0:
                self.sunk.add((holder, quote))
        holders = sorted(
            {order.account for other in self.books.values() for order in other.resting}
        )
        return [
            order
            for holder in holders
            if self.available(holder, quote) < 0
            for other, order in self.open_orders(holder)
            if hold(other, order)[0] == quote
        ]
