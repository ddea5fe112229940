"""Assets and balances, and how holds and trades move them."""

from __future__ import annotations

import cython

if not cython.compiled:
    from pricetime.engine.codes import FEE_ACCOUNT, MAX_AMOUNT, UNLIMITED, Side
    from pricetime.engine.kernel.storage import Storage
    from pricetime.engine.kernel.table import Table
    from pricetime.engine.kernel.tariff import cost_of, share
    from pricetime.engine.native import unlikely
    from pricetime.engine.pools import (
        MORE_THAN_ALL,
        Account,
        AssetLimits,
        Book,
        Holding,
        Order,
        PoolName,
        Purse,
    )


class Funds:
    """A balance exists only once it is used. One that does not exist reads as zeros."""

    asset_count: int

    def __init__(self, memory: Storage) -> None:
        self.memory = memory
        self.holdings = Table(memory, PoolName.BALANCES, cython.sizeof(Holding))
        self.purses = Table(memory, PoolName.PURSES, cython.sizeof(Purse))

    def limits(self, asset: int) -> AssetLimits:
        assets = cython.cast("AssetLimits*", self.memory.start(PoolName.ASSETS))
        limits: AssetLimits = assets + asset
        return limits

    def reserve(self, balances: int) -> bool:
        """After this, as many can be opened, for one new holder, and none will move."""
        return self.holdings.reserve(balances) and self.purses.reserve(1)

    def at(self, slot: int) -> Holding:
        holding: Holding = cython.cast("Holding*", self.memory.start(PoolName.BALANCES)) + slot
        return holding

    def find(self, holder: int, asset: int) -> Holding:
        return self.at(self.holdings.find(holder << 14 | asset))

    def find_pair(self, owner: Account, holder: int, book: Book) -> None:
        """Leaves the slots of both balances in the account, where its next order finds them."""
        if unlikely(owner.pair != book.base << 16 | book.quote):
            self._find_pair(owner, holder, book)

    def _find_pair(self, owner: Account, holder: int, book: Book) -> None:
        owner.base_slot = self.holdings.find(holder << 14 | book.base)
        owner.quote_slot = self.holdings.find(holder << 14 | book.quote)
        owner.pair = book.base << 16 | book.quote if owner.base_slot and owner.quote_slot else 0

    def open(self, holder: int, asset: int) -> Holding:
        holding = self.find(holder, asset)
        return self._new(holder, asset) if unlikely(not holding.asset) else holding

    def _new(self, holder: int, asset: int) -> Holding:
        slot = self.holdings.claim(holder << 14 | asset)
        holding = self.at(slot)
        purse = cython.cast("Purse*", self.purses.at(self.purses.claim(holder)))
        holding.holder = purse.holder = holder
        holding.asset = asset
        holding.next, purse.first = purse.first, slot
        return holding

    def purse(self, holder: int) -> Purse:
        purse: Purse = cython.cast("Purse*", self.purses.at(self.purses.find(holder)))
        return purse

    def first_of(self, holder: int) -> int:
        return self.purse(holder).first if self.purses.count else 0

    def credit(self, holding: Holding, holder: int, asset: int) -> int:
        if holder == FEE_ACCOUNT:
            return 0
        return holding.credit if holding.own_credit else self.limits(asset).credit

    def unspent(self, holding: Holding, holder: int, asset: int) -> int:
        """Even unlimited credit ends where amounts do."""
        credit = self.credit(holding, holder, asset)
        return holding.balance - holding.held + (MAX_AMOUNT if credit == UNLIMITED else credit)

    def available(self, holder: int, asset: int) -> int:
        return self.unspent(self.find(holder, asset), holder, asset)

    def hold(self, book: Book, owner: Account, order: Order, price: int, qty: int) -> None:
        """For `qty` more of a resting order, or less. An incoming order needs none to match."""
        self.find_pair(owner, order.account, book)
        base = self.at(owner.base_slot)
        if order.side == Side.SELL:
            base.held += qty * book.lot_units
        else:
            base.buying += qty * book.lot_units
            self.at(owner.quote_slot).held += qty * cost_of(book, price)

    def trade(self, book: Book, order: Order, price: int, qty: int, is_maker: bool) -> int:
        """One side of a fill. Returns its fee."""
        value = price * book.tick_value * qty
        if is_maker:
            fee = share(value, book.maker_rate) + qty * book.maker_per_lot
        else:
            fee = share(value, book.taker_rate) + qty * book.taker_per_lot
        sign = 1 if order.side == Side.BUY else -1
        self.find(order.account, book.base).balance += sign * qty * book.lot_units
        quote = self.find(order.account, book.quote)
        quote.balance -= sign * value + fee
        quote.fees = max(-MORE_THAN_ALL, min(quote.fees + fee, MORE_THAN_ALL))
        quote.volume = min(quote.volume + value, MORE_THAN_ALL)
        self.find(FEE_ACCOUNT, book.quote).balance += fee
        return fee
