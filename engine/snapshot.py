"""The engine's whole state as plain values, from which it can be built again."""

import mmap
from dataclasses import dataclass, field

import numpy as np

from pricetime.engine.codes import MAX_PRICE, Bound, Phase
from pricetime.engine.controls import INT64_MAX, NO_PRICE, RULES_VERSION, Control, Kind, Setting
from pricetime.engine.core import Core
from pricetime.engine.kernel import Market, copy_orders, derive_the_rest, restore_orders
from pricetime.engine.memory import lazy_zeros
from pricetime.engine.records import Records
from pricetime.engine.saved import SAVED_ORDER, SAVED_TERMS
from pricetime.engine.settings import check_whole, command, setting_commands
from pricetime.engine.snapshot_tables import capture_tables, restore_fundings, restore_tables

_COUNT = (0, 2**62)
_ANY = (-INT64_MAX - 1, INT64_MAX)
_FLAG = (0, 1)
_PHASE = (0, max(Phase))
# What is kept besides the settings and the orders, each with the range that it must lie in.
_COUNTERS = {
    "capacity": _ANY,
    "now_ns": (0, INT64_MAX - 1),
    "arrivals": _COUNT,
    "stop_arrivals": _COUNT,
    "trades": _COUNT,
    "rules": (1, RULES_VERSION),
    "halted": _FLAG,
    "stops_held": _FLAG,
}
_BOOK = {
    "last": (NO_PRICE, MAX_PRICE),
    "auction_end_ns": (0, INT64_MAX),
    "seq": _COUNT,
    "own_phase": _PHASE,
    "scheduled_phase": _PHASE,
    "next_phase": _PHASE,
    "next_ns": (0, INT64_MAX),
    "settled": _FLAG,
    "delisted": _FLAG,
}
_ACCOUNT = {
    "requests": (0, 2**55),
    "session": _ANY,
    "disabled": _FLAG,
    "cancel_on_disconnect": _FLAG,
    "has_funds": _FLAG,
}
# What the first release did not store, as it would have been.
_FORMERLY = {"rules": 1} | dict.fromkeys(
    [
        *("halted", "stops_held", "has_funds", "iceberg_entry", "auction_tie"),
        *("scheduled_phase", "next_phase", "next_ns", "settled", "delisted"),
    ],
    0,
)
_BOOK_SETTINGS = [s for s in Setting if s < Setting.MAX_ORDERS]
_ACCOUNT_SETTINGS = [s for s in Setting if Setting.MAX_ORDERS <= s < Setting.VENUE_CAPACITY]
_BOOK_FIELDS = [*_BOOK, *(s.name.lower() for s in _BOOK_SETTINGS)]
_ACCOUNT_FIELDS = [*_ACCOUNT, *(s.name.lower() for s in _ACCOUNT_SETTINGS)]


@dataclass
class EngineState:
    counters: dict[str, int]
    books: list[dict[str, int]]
    accounts: dict[int, dict[str, int]]
    orders: Records  # in any order: their numbers give their places
    terms: Records
    tables: dict[str, bytes] = field(default_factory=dict)  # of `SAVED_TABLES`, those with rows


def make_room(market: Market) -> tuple[Records, Records]:
    """Memory to capture into. Faulting it in costs more than the copy, and may overlap matching."""
    likely = market.index.count * 9 // 8
    most = likely + market.headroom
    orders, terms = lazy_zeros(most, SAVED_ORDER), lazy_zeros(most, SAVED_TERMS)
    orders[:likely].view(np.uint8)[:: mmap.PAGESIZE] = 0
    terms[: min(likely, market.terms_used)].view(np.uint8)[:: mmap.PAGESIZE] = 0
    return orders, terms


def capture(market: Market, room: tuple[Records, Records] | None = None) -> EngineState:
    """Matching must wait for this, so it copies and does little else."""
    orders, terms = room if room and len(room[0]) >= market.index.count else make_room(market)
    books, accounts = market.memory.array("books"), market.memory.array("accounts")
    used = np.flatnonzero(accounts.view(np.uint64).reshape(len(accounts), -1).any(axis=1))
    return EngineState(
        {name: getattr(market, name) for name in _COUNTERS},
        _as_dicts(books[1 : market.book_count + 1], _BOOK_FIELDS),
        dict(zip(used.tolist(), _as_dicts(accounts[used], _ACCOUNT_FIELDS), strict=True)),
        orders[: market.index.count],
        terms[: copy_orders(market, orders, terms)],
        capture_tables(market),
    )


def restore(market: Market, state: EngineState) -> None:
    """Fills a new market. After a ValueError or a MemoryError the market is of no use."""
    core = Core(market, None)
    check_whole("the number of books", len(state.books), 0, market.max_books)
    counters = _checked(state.counters, _COUNTERS)
    restore_tables(core, state.tables)
    for number, book in enumerate(state.books, 1):
        core.process(command(Control.LIST, instrument=number), True)
        core.process(setting_commands(_settings(book, _BOOK_SETTINGS), instrument=number), True)
    restore_fundings(core, state.tables)
    for number, account in state.accounts.items():
        check_whole("an account's number", number, 0, Bound.ACCOUNTS)
        core.process(setting_commands(_settings(account, _ACCOUNT_SETTINGS), account=number), True)
    if market.outgrown:
        raise MemoryError("there is no memory for the venue's books and accounts")
    restore_orders(market, *_in_arrival_order(state.orders, state.terms))

    # Only now, since putting the orders back moved the counters.
    books, accounts = market.memory.array("books"), market.memory.array("accounts")
    for number, book in enumerate(state.books, 1):
        for name, value in _checked({"own_phase": book.get("phase", -1)} | book, _BOOK).items():
            books[name][number] = value
        if book["last"] != NO_PRICE:
            check_whole("last", book["last"], -MAX_PRICE, MAX_PRICE)
    for number, account in state.accounts.items():
        for name, value in _checked(account, _ACCOUNT).items():
            accounts[name][number] = value
    for name, value in counters.items():
        setattr(market, name, value)
    derive_the_rest(market)


def _as_dicts(records: Records, fields: list[str]) -> list[dict[str, int]]:
    return [dict(zip(fields, values, strict=True)) for values in records[fields].tolist()]


def _checked(values: dict[str, int], ranges: dict[str, tuple[int, int]]) -> dict[str, int]:
    values = _FORMERLY | values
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
