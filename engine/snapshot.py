"""The engine's whole state as plain values, from which it can be built again."""

import mmap
from dataclasses import dataclass

import numpy as np

from pricetime.engine.codes import MAX_PRICE, Bound, Phase
from pricetime.engine.controls import INT64_MAX, NO_PRICE, Control, Kind, Setting
from pricetime.engine.core import Core
from pricetime.engine.kernel import Market, copy_orders, derive_the_rest, restore_orders
from pricetime.engine.memory import lazy_zeros
from pricetime.engine.records import Records
from pricetime.engine.saved import SAVED_ORDER, SAVED_TERMS
from pricetime.engine.settings import check_whole, command, setting_commands

_COUNT = (0, 2**62)
# What is kept besides the settings and the orders, each with the range that it must lie in.
_COUNTERS = {
    "capacity": (-INT64_MAX - 1, INT64_MAX),
    "now_ns": (0, INT64_MAX - 1),
    "arrivals": _COUNT,
    "stop_arrivals": _COUNT,
    "trades": _COUNT,
}
_BOOK = {
    "last": (NO_PRICE, MAX_PRICE),
    "auction_end_ns": (0, INT64_MAX),
    "seq": _COUNT,
    "phase": (0, max(Phase)),
}
_ACCOUNT = {
    "requests": _COUNT,
    "session": (-INT64_MAX - 1, INT64_MAX),
    "disabled": (0, 1),
    "cancel_on_disconnect": (0, 1),
}
_BOOK_SETTINGS = [s for s in Setting if s < Setting.ICEBERG_ENTRY]
_ACCOUNT_SETTINGS = [s for s in Setting if Setting.MAX_ORDERS <= s < Setting.VENUE_CAPACITY]


@dataclass
class EngineState:
    counters: dict[str, int]
    books: list[dict[str, int]]
    accounts: dict[int, dict[str, int]]
    orders: Records  # in any order: their numbers give their places
    terms: Records


def make_room(market: Market) -> tuple[Records, Records]:
    """Memory to capture into. Faulting it in costs more than the copy, and may overlap matching."""
    orders, terms = (lazy_zeros(market.pool_size, dtype) for dtype in (SAVED_ORDER, SAVED_TERMS))
    for array in (orders, terms):
        array[: market.index.count * 9 // 8].view(np.uint8)[:: mmap.PAGESIZE] = 0
    return orders, terms


def capture(market: Market, room: tuple[Records, Records] | None = None) -> EngineState:
    """Matching must wait for this, so it copies and does little else."""
    orders, terms = room or make_room(market)
    books, accounts = market.memory.arrays["books"], market.memory.arrays["accounts"]
    book_fields = [*_BOOK, *(s.name.lower() for s in _BOOK_SETTINGS)]
    account_fields = [*_ACCOUNT, *(s.name.lower() for s in _ACCOUNT_SETTINGS)]
    used = np.flatnonzero(accounts.view(np.uint64).reshape(len(accounts), -1).any(axis=1))
    return EngineState(
        {name: getattr(market, name) for name in _COUNTERS},
        _as_dicts(books[1 : market.book_count + 1], book_fields),
        dict(zip(used.tolist(), _as_dicts(accounts[used], account_fields), strict=True)),
        orders[: market.index.count],
        terms[: copy_orders(market, orders, terms)],
    )


def restore(market: Market, state: EngineState) -> None:
    """Fills a new market. After a ValueError the market is of no use."""
    core = Core(market, None)
    check_whole("the number of books", len(state.books), 0, market.max_books)
    for number, book in enumerate(state.books, 1):
        core.process(command(Control.LIST, instrument=number), True)
        core.process(setting_commands(_settings(book, _BOOK_SETTINGS), instrument=number), True)
        for name, value in _checked(book, _BOOK).items():
            market.memory.arrays["books"][name][number] = value
        if book["last"] != NO_PRICE:
            check_whole("last", book["last"], -MAX_PRICE, MAX_PRICE)
    for number, account in state.accounts.items():
        check_whole("an account's number", number, 0, Bound.ACCOUNTS)
        core.process(setting_commands(_settings(account, _ACCOUNT_SETTINGS), account=number), True)
        for name, value in _checked(account, _ACCOUNT).items():
            market.memory.arrays["accounts"][name][number] = value

    restore_orders(market, *_in_arrival_order(state.orders, state.terms))
    # Putting the orders back moved the counters.
    market.memory.arrays["books"]["seq"][1 : len(state.books) + 1] = [b["seq"] for b in state.books]
    for name, value in _checked(state.counters, _COUNTERS).items():
        setattr(market, name, value)
    derive_the_rest(market)


def _as_dicts(records: Records, fields: list[str]) -> list[dict[str, int]]:
    return [dict(zip(fields, values, strict=True)) for values in records[fields].tolist()]


def _checked(values: dict[str, int], ranges: dict[str, tuple[int, int]]) -> dict[str, int]:
    for name, (low, high) in ranges.items():
        check_whole(name, values.get(name), low, high)
    return {name: values[name] for name in ranges}


def _settings(values: dict[str, int], settings: list[Setting]) -> dict[Setting, int]:
    found = _checked(values, {s.name.lower(): (-INT64_MAX - 1, 2**64 - 1) for s in settings})
    return dict(zip(settings, found.values(), strict=True))


def _in_arrival_order(orders: Records, terms: Records) -> tuple[Records, Records]:
    has_terms = orders["kind"] & Kind.HAS_TERMS != 0
    if has_terms.sum() != len(terms):
        raise ValueError("the orders and their terms differ in number")
    stop_arrival = np.zeros(len(orders), np.int64)
    stop_arrival[has_terms] = terms["arrival"]
    ranking = np.lexsort((stop_arrival, orders["number"]))
    terms_place = np.cumsum(has_terms) - 1
    return orders[ranking], terms[terms_place[ranking[has_terms[ranking]]]]
