"""A snapshot's content, and its way through the threads. `docs/storage.md` gives the format."""

import logging
import re
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Annotated

import msgspec
import numpy as np
from msgspec import Meta, Struct

from pricetime.config.schema import LimitsConfig
from pricetime.engine.codes import Bound
from pricetime.engine.controls import Control
from pricetime.engine.kernel import Market
from pricetime.engine.records import REPORT, Records
from pricetime.engine.saved import SAVED_ORDER, SAVED_TERMS
from pricetime.engine.settings import command
from pricetime.engine.snapshot import EngineState, capture, make_room, restore
from pricetime.server.journal import Journal, JournalError, StoredSnapshot
from pricetime.server.monitoring.metrics import Metrics
from pricetime.server.state.directory import Directory, Names
from pricetime.server.state.history import Ledger
from pricetime.server.state.log import Log
from pricetime.server.waiting import in_thread

log = logging.getLogger(__name__)

VERSION = 1

_STEP = re.compile(r"[0-9]+(\.[0-9]+)?")

Count = Annotated[int, Meta(ge=0, le=2**62)]


class KeptRows(Struct, array_like=True):
    first: Annotated[int, Meta(ge=1, le=2**62)]
    count: Count
    acked: Count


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
    trades: KeptRows
    reports: dict[Annotated[int, Meta(ge=0, le=int(Bound.ACCOUNTS))], KeptRows]


@dataclass
class State:
    """Everything that the commands before `position` came to."""

    position: int
    market: Market
    ledger: Ledger
    directory: Directory

    @classmethod
    def empty(cls, limits: LimitsConfig) -> "State":
        ledger = Ledger(limits.min_reports_kept, limits.max_reports_kept)
        return cls(0, Market(limits.max_orders, Bound.INSTRUMENTS), ledger, Directory())


def encode(names: Names, engine: EngineState, ledger: Ledger) -> list[bytes | memoryview]:
    """Copies no rows, so the publisher can afford to call it."""
    logs = [ledger.trades, *ledger.accounts.values()]
    trades, *reports = (KeptRows(kept.first, kept.next - kept.first, kept.acked) for kept in logs)
    heading = Heading(
        VERSION,
        names,
        engine.counters,
        engine.books,
        engine.accounts,
        len(engine.orders),
        len(engine.terms),
        trades,
        dict(zip(ledger.accounts, reports, strict=True)),
    )
    text = msgspec.msgpack.encode(heading)
    start = len(text).to_bytes(8, "little") + text + bytes(-len(text) % 8)  # aligns the arrays
    arrays = [
        engine.orders,
        engine.terms,
        *(page for kept in logs for page in kept.parts(kept.first)),
    ]
    return [start, *(array.view(np.uint8).data for array in arrays)]


def decode(data: bytes, position: int, limits: LimitsConfig) -> State:
    """Raises ValueError for anything that no server could have written."""
    size = int.from_bytes(data[:8], "little")
    text, offset = data[8 : 8 + size], 8 + size + -size % 8
    try:
        if (version := msgspec.msgpack.decode(text, type=Versioned).version) != VERSION:
            raise ValueError(f"its content has version {version}, and this release reads {VERSION}")
        heading = msgspec.msgpack.decode(text, type=Heading)
    except (msgspec.DecodeError, RecursionError) as error:
        raise ValueError(f"its heading cannot be read: {error}") from None

    def array(dtype: np.dtype[np.void], count: int) -> Records:
        nonlocal offset
        start, offset = offset, offset + count * dtype.itemsize
        if offset > len(data):
            raise ValueError("it is shorter than its heading says")
        return np.frombuffer(data, dtype, count, start)

    def kept_log(rows: KeptRows) -> Log:
        kept = Log(rows.first)
        kept.extend(array(REPORT, rows.count))
        kept.acked = rows.acked
        return kept

    if heading.orders > limits.max_orders:
        raise ValueError(f"it holds {heading.orders:,} orders, more than limits.max_orders")
    _check_names(heading)
    state = State.empty(limits)
    orders, terms = array(SAVED_ORDER, heading.orders), array(SAVED_TERMS, heading.terms)
    restore(
        state.market, EngineState(heading.counters, heading.books, heading.accounts, orders, terms)
    )
    state.ledger.trades = kept_log(heading.trades)
    state.ledger.accounts.update({n: kept_log(rows) for n, rows in heading.reports.items()})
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


class Snapshotter:
    """Each thread adds its part as the snapshot command passes, so all parts are of one moment."""

    def __init__(self, state: State, journal: Journal, metrics: Metrics) -> None:
        self._state, self._journal, self._metrics = state, journal, metrics
        self.position = state.position  # of the latest snapshot begun
        self.began_s = time.monotonic()
        self.busy = False

    async def begin(self, submit: Callable[[Records], None]) -> None:
        """In the network thread."""
        self.began_s = time.monotonic()
        self._room = await in_thread(partial(make_room, self._state.market))
        self._names = self._state.directory.copy_names()
        self.busy = True
        submit(command(Control.SNAPSHOT))

    def add_engine(self, position: int) -> None:
        """In the matching thread."""
        began_s = time.perf_counter()
        self.position, self._engine = position, capture(self._state.market, self._room)
        self._metrics.pause.observe(time.perf_counter() - began_s)

    def add_ledger(self, _: Records) -> None:
        """In the publisher thread."""
        parts = encode(self._names, self._engine, self._state.ledger)
        del self._engine, self._room
        threading.Thread(target=self._save, args=[parts], name="snapshot", daemon=True).start()

    def _save(self, parts: list[bytes | memoryview]) -> None:
        try:
            self._journal.save_snapshot(self.position, parts)
            self._metrics.snapshots.labels("saved").inc()
        except JournalError as error:
            # The journal still has everything, so trading goes on.
            log.warning("a snapshot failed: %s", error)
            self._metrics.snapshots.labels("failed").inc()
        finally:
            self.busy = False
