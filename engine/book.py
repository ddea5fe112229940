"""One order book in this process, a call at a time. `docs/embedding.md` is its manual."""

from __future__ import annotations

from functools import lru_cache
from operator import index
from typing import Any

import cython

from pricetime.engine import codes, pickling, settings
from pricetime.engine.kernel import Market, copy_market
from pricetime.engine.receipts import RingBuffer
from pricetime.engine.records import Records
from pricetime.engine.settings import AccountLimits, BookConfig
from pricetime.engine.snapshot import capture
from pricetime.engine.venue import Venue, around
from pricetime.engine.views import Depth, OpenOrder

if not cython.compiled:
    from pricetime.engine.arguments import (
        set_changes,
        set_options,
        to_member,
        to_number,
        to_side,
        to_truth,
    )
    from pricetime.engine.codes import MAX_PRICE, Action, Bound, Detail, Event, Flag, Side
    from pricetime.engine.controls import INT64_MAX
    from pricetime.engine.core import Core
    from pricetime.engine.native import clear, ladder_of, to_expiry, to_int64
    from pricetime.engine.records import Command
    from pricetime.engine.results import OrderResult, summarise

# The defaults, which most calls leave alone and so need not convert.
_LIMIT, _GTC = codes.OrderType.LIMIT, codes.TimeInForce.GTC
_BY_TRADE, _MAY_SELF_TRADE = codes.Trigger.TRADE, codes.SelfTrade.NONE
_DEFAULT_CONFIG = BookConfig()
_LATER: Any = object()  # in place of a config, where the book will be given a market that exists


def _set_up(config: BookConfig) -> Market:
    venue = Venue(3 * int(config.order_pool_capacity))  # bids, asks and stops
    venue.add_instrument(config)
    return venue._core.market


# Copying an empty book is many times faster than setting one up. Each takes a few kilobytes.
_model_of = lru_cache(256)(_set_up)


def _empty_market(config: BookConfig) -> Market:
    """A subclass might not be hashable, or equal only what it should."""
    return copy_market(_model_of(config)) if type(config) is BookConfig else _set_up(config)


def _book_around(config: BookConfig, market: Market, receipts: RingBuffer | None) -> LimitOrderBook:
    book = LimitOrderBook(_LATER)
    book._start(config, market, receipts)
    return book


def load_book(data: bytes) -> LimitOrderBook:
    """Pickles name this function, so it keeps its name and its module."""
    market, _, config = pickling.decode(data, is_book=True)
    assert config is not None
    return _book_around(config, market, None)


def _name(command: Command, action: int, order_id: int, account: int) -> bool:
    """Starts a command, and says whether the id is one that an order could have."""
    clear(command)
    command.action = action
    number = to_int64(account)
    if not 0 <= number <= Bound.ACCOUNTS:
        raise ValueError(f"account must be from 0 to {Bound.ACCOUNTS}, not {account}")
    command.account = number
    number = to_int64(order_id) if type(order_id) is int else to_number("order_id", order_id)
    if number < INT64_MAX:
        command.id = number
        return number >= 0
    if index(order_id).bit_length() > 64:
        return False
    command.id = index(order_id)
    return True


class LimitOrderBook:
    def __cinit__(
        self, config: BookConfig | None = None, receipts: RingBuffer | None = None
    ) -> None:
        if config is _LATER:
            return
        config = _DEFAULT_CONFIG if config is None else config
        if not isinstance(config, BookConfig):
            raise TypeError(f"config must be a BookConfig, not {config!r}")
        self._start(config, _empty_market(config), receipts)

    def __init__(
        self, config: BookConfig | None = None, receipts: RingBuffer | None = None
    ) -> None: ...

    def _start(self, config: BookConfig, market: Market, receipts: RingBuffer | None) -> int:
        self.config = config
        self.venue = around(Venue, market, (), receipts)
        self.core: Core = self.venue._core
        return 0

    def add_order(
        self,
        order_id: int,
        price_tick: int,
        volume: int,
        is_buy: bool,
        order_type: codes.OrderType = codes.OrderType.LIMIT,
        time_in_force: codes.TimeInForce = codes.TimeInForce.GTC,
        *,
        account: int = 0,
        post_only: bool = False,
        display_volume: int | None = None,
        stop_tick: int | None = None,
        trigger: codes.Trigger = codes.Trigger.TRADE,
        stp: codes.SelfTrade = codes.SelfTrade.NONE,
        expire_ns: int | None = None,
    ) -> OrderResult:
        """A market order's `price_tick` is ignored."""
        own = cython.declare(Command)
        command = cython.address(own)
        named = _name(command, Action.ADD, order_id, account)
        command.price, command.qty = (
            to_number("price_tick", price_tick),
            to_number("volume", volume),
        )
        command.side = to_side(is_buy)
        if order_type is not _LIMIT:
            command.order_type = to_member("order_type", order_type, codes.OrderType)
        if time_in_force is not _GTC:
            command.tif = to_member("time_in_force", time_in_force, codes.TimeInForce)
        command.trigger = (
            0 if trigger is _BY_TRADE else to_member("trigger", trigger, codes.Trigger)
        )
        command.stp = 0 if stp is _MAY_SELF_TRADE else to_member("stp", stp, codes.SelfTrade)
        command.post_only = post_only is not False and to_truth("post_only", post_only)
        if display_volume is not None or stop_tick is not None:
            set_options(command, display_volume, stop_tick)
        if expire_ns is not None:
            to_number("expire_ns", expire_ns)
            command.time_ns = to_expiry(expire_ns)
        return self._order(command) if named else self._invalid(command, Detail.BAD_ID)

    def modify_order(
        self,
        order_id: int,
        new_price_tick: int | None = None,
        new_volume: int | None = None,
        *,
        account: int = 0,
        total_volume: int | None = None,
        stop_tick: int | None = None,
    ) -> OrderResult:
        """The order loses its place. What is left as None stays as it is."""
        own = cython.declare(Command)
        command = cython.address(own)
        named = _name(command, Action.MODIFY, order_id, account)
        set_changes(command, new_price_tick, new_volume, total_volume, stop_tick)
        # The engine would say only `unknown_order` if the id is not live, and that counts as valid.
        book = self.core.market.books + 1
        if not named or command.id > book.max_id:
            return self._invalid(command, Detail.BAD_ID)
        if new_volume is not None and not book.min_qty <= command.qty <= book.max_qty:
            return self._invalid(command, Detail.BAD_QUANTITY)
        if new_price_tick is not None and not book.min_price <= command.price <= book.max_price:
            return self._invalid(command, Detail.BAD_PRICE)
        return self._order(command)

    def cancel_order(self, order_id: int, *, account: int = 0) -> bool:
        own = cython.declare(Command)
        command = cython.address(own)
        return _name(command, Action.CANCEL, order_id, account) and self._change(command)

    def reduce_order(self, order_id: int, volume: int, *, account: int = 0) -> bool:
        """Takes `volume` off the order, which keeps its place."""
        own = cython.declare(Command)
        command = cython.address(own)
        named = _name(command, Action.REDUCE, order_id, account)
        command.qty = to_number("volume", volume)
        return named and self._change(command)

    def cancel_all(self, is_buy: bool | None = None, *, account: int = 0) -> Records:
        settings.check_whole("account", account, 0, Bound.ACCOUNTS)
        only = {} if is_buy is None else {"flags": Flag.ONE_SIDE, "side": to_side(is_buy)}
        return self.process(settings.command(Action.CANCEL_ALL, account=account, **only))

    def set_phase(self, phase: codes.Phase) -> Records:
        """Going back to `CONTINUOUS` uncrosses the book."""
        to_member("phase", phase, codes.Phase)
        return self.process(settings.command(codes.PHASE_ACTIONS[codes.Phase(phase)]))

    def advance_time(self, time_ns: int) -> Records:
        return self.process(settings.command(Action.TIME, time_ns=to_number("time_ns", time_ns)))

    def limit_account(self, account: int, limits: AccountLimits) -> None:
        self.venue.limit_account(account, limits)

    def process(self, commands: Records, *, tops: Records | None = None) -> Records:
        """Runs a `COMMAND` array, without the GIL, and returns a `REPORT` array.

        `tops` is filled with what `depth_array` would have given after each command.
        """
        return self.core.process(commands, False, tops)

    def best_bid_tick(self) -> int | None:
        return self._best(Side.BUY)

    def best_ask_tick(self) -> int | None:
        return self._best(Side.SELL)

    def has_best_bid(self) -> bool:
        return self._best(Side.BUY) is not None

    def has_best_ask(self) -> bool:
        return self._best(Side.SELL) is not None

    def bid_volume(self, tick: int) -> int:
        """Shown volume: an iceberg counts for its slice."""
        return self._volume(Side.BUY, to_number("tick", tick))

    def ask_volume(self, tick: int) -> int:
        return self._volume(Side.SELL, to_number("tick", tick))

    def depth(self, levels: int = 10) -> Depth:
        return self.core.depth(levels, 1)

    def depth_array(self, levels: int = 10) -> Records:
        """A row for each level: the bid's tick and volume, then the ask's. Zeros fill the rest."""
        return self.core.depth_array(levels, 1)

    def volume_ahead(self, order_id: int, *, account: int = 0) -> int | None:
        """The shown volume before the order in its queue, or None if it is not resting."""
        return self.core.volume_ahead(order_id, account)

    def order(self, order_id: int, *, account: int = 0) -> OpenOrder | None:
        return self.venue.order(order_id, account)

    def open_orders(self, account: int = 0) -> list[OpenOrder]:
        return self.venue.open_orders(account)

    def copy(self, receipts: RingBuffer | None = None) -> LimitOrderBook:
        """It goes on exactly as this would, but sends its trades only to a ring given here."""
        return _book_around(self.config, self.core.look(copy_market), receipts)

    def reset(self) -> None:
        """Makes it a new book with the same config. It keeps its ring."""
        self.core.replace(_empty_market(self.config))

    def __copy__(self) -> LimitOrderBook:
        return self.copy()

    def __deepcopy__(self, memo: object) -> LimitOrderBook:
        return self.copy()

    def __reduce__(self) -> tuple[Any, ...]:
        return load_book, (pickling.encode(self.core.look(capture), (), self.config),)

    def _order(self, command: Command) -> OrderResult:
        self.core.run_one(command)
        volume = max(command.qty, 0) if command.action == Action.ADD else 0
        return summarise(command, self.core.single.rows, self.core.single.count, volume)

    def _invalid(self, command: Command, why: int) -> OrderResult:
        result = OrderResult.__new__(OrderResult)
        result.why = why
        result.dropped_volume = max(command.qty, 0) if command.action == Action.ADD else 0
        return result

    def _change(self, command: Command) -> bool:
        self.core.run_one(command)
        return self.core.single.rows[0].event != Event.REJECTED

    def _best(self, side: int) -> int | None:
        self.core.acquire()
        slot = self.core.market.ladders[ladder_of(1, side)].best
        return self.core.market.levels[slot].price if slot else None

    def _volume(self, side: int, price: int) -> int:
        if not -MAX_PRICE <= price <= MAX_PRICE:
            return 0
        self.core.acquire()
        level = self.core.market.levels + self.core.market.prices.find(ladder_of(1, side), price)
        return level.total - level.hidden
