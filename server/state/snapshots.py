"""A snapshot's content. `docs/storage.md` gives the format."""

import logging
import re
from dataclasses import dataclass
from functools import partial
from typing import Annotated

import msgspec
import numpy as np
from msgspec import Meta, Struct

from pricetime.config.schema import LimitsConfig
from pricetime.engine.codes import Bound
from pricetime.engine.kernel import Market
from pricetime.engine.records import REPORT, Records
from pricetime.engine.saved import SAVED_ORDER, SAVED_TERMS
from pricetime.engine.snapshot import EngineState, restore
from pricetime.server.journal import Journal, JournalError, StoredSnapshot
from pricetime.server.state import saved_history
from pricetime.server.state.directory import Directory, Names
from pricetime.server.state.history import History
from pricetime.server.state.saved_history import Count, Kept

log = logging.getLogger(__name__)

VERSION = 2  # version 1 is read too: it lacks what has a default in `Heading`

_STEP = re.compile(r"[0-9]+(\.[0-9]+)?")


class Versioned(Struct):
    version: int


class Heading(Versioned):
    """The arrays follow it: orders, terms, trades, and each account's reports."""

    names: Names
    counters: dict[str, int]
    books: list[dict[str, int]]
    accounts: dict[int, dict[str, int]]
    orders: Count
    terms: Count
    trades: Kept
    reports: dict[Annotated[int, Meta(ge=0, le=int(Bound.ACCOUNTS))], Kept]
    tables: dict[str, bytes] = {}


@dataclass
class State:
    """Everything that the commands before `position` came to."""

    position: int
    market: Market
    history: History
    directory: Directory

    @classmethod
    def empty(cls, limits: LimitsConfig) -> "State":
        history = History(limits)
        return cls(0, Market(limits.max_orders, Bound.INSTRUMENTS), history, Directory())


def encode(names: Names, engine: EngineState, history: History) -> list[bytes | memoryview]:
    """Copies no rows, so the publisher can afford to call it."""
    trades, reports, pages = saved_history.save(history)
    heading = Heading(
        VERSION,
        names,
        engine.counters,
        engine.books,
        engine.accounts,
        len(engine.orders),
        len(engine.terms),
        trades,
        reports,
        tables=engine.tables,
    )
    text = msgspec.msgpack.encode(heading)
    start = len(text).to_bytes(8, "little") + text + bytes(-len(text) % 8)  # aligns the arrays
    arrays = [engine.orders, engine.terms, *pages]
    return [start, *(array.view(np.uint8).data for array in arrays)]


def decode(data: bytes, position: int, limits: LimitsConfig) -> State:
    """Raises ValueError for anything that no server could have written."""
    size = int.from_bytes(data[:8], "little")
    text, offset = data[8 : 8 + size], 8 + size + -size % 8
    try:
        if (version := msgspec.msgpack.decode(text, type=Versioned).version) not in (1, VERSION):
            raise ValueError(
                f"its content has version {version}, and this release reads 1 to {VERSION}"
            )
        heading = msgspec.msgpack.decode(text, type=Heading)
    except (msgspec.DecodeError, RecursionError) as error:
        raise ValueError(f"its heading cannot be read: {error}") from None

    def array(dtype: np.dtype[np.void], count: int) -> Records:
        nonlocal offset
        start, offset = offset, offset + count * dtype.itemsize
        if offset > len(data):
            raise ValueError("it is shorter than its heading says")
        return np.frombuffer(data, dtype, count, start)

    _check_names(heading)
    state = State.empty(limits)
    orders, terms = array(SAVED_ORDER, heading.orders), array(SAVED_TERMS, heading.terms)
    restore(
        state.market,
        EngineState(
            heading.counters, heading.books, heading.accounts, orders, terms, heading.tables
        ),
    )
    saved_history.restore(state.history, heading.trades, heading.reports, partial(array, REPORT))
    state.position, state.directory = position, Directory(heading.names)
    return state


def _check_names(heading: Heading) -> None:
    if len(heading.names.listings) > len(heading.books):
        raise ValueError("it names an instrument that has no book")
    if len(heading.names.accounts) > Bound.ACCOUNTS:
        raise ValueError("it names more accounts than a venue holds")
    for number, listing in enumerate(heading.names.listings, 1):
        if listing.number != number or not all(map(_STEP.fullmatch, (listing.tick, listing.lot))):
            raise ValueError(f"its instrument {number} is not a listing")


def load(snapshot: StoredSnapshot, limits: LimitsConfig) -> State:
    try:
        return decode(snapshot.read(), snapshot.position, limits)
    except ValueError as error:
        raise JournalError(f"{snapshot.name}: {error}") from None


def load_newest(journal: Journal, limits: LimitsConfig) -> State:
    """Falls back to an earlier snapshot, and in the end to the journal's first command."""
    for snapshot in journal.snapshots():
        try:
            return load(snapshot, limits)
        except JournalError as error:
            log.warning("passed over a snapshot: %s", error)
    return State.empty(limits)
