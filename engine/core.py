"""Runs commands for a caller in this process, one thread at a time."""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import Any, TypeVar

import cython
import numpy as np

from pricetime.engine.records import COMMAND, Records
from pricetime.engine.settings import check_whole
from pricetime.engine.views import Depth

if not cython.compiled:
    from pricetime.engine.codes import Bound, Event
    from pricetime.engine.controls import INT64_MAX
    from pricetime.engine.kernel.dispatch import Caller, run
    from pricetime.engine.kernel.market import Market
    from pricetime.engine.kernel.outbox import Collector
    from pricetime.engine.native import address_of, to_int64
    from pricetime.engine.observing import read_ahead, read_depth, write_levels
    from pricetime.engine.receipts import RingBuffer
    from pricetime.engine.records import Command

T = TypeVar("T")
MAX_ARRAY_LEVELS = 1_000_000  # 32 MB; an array has its full size however few levels there are
_INT64 = np.dtype(np.int64)
_NO_TOPS = bytes(8)


def _whole(name: str, value: Any, low: int, high: int) -> int:
    if type(value) is not int or not low <= to_int64(value) <= high:
        check_whole(name, value, low, high)
    return to_int64(value)


def _own_view(array: Any) -> Any:
    """A plain array, whose shape neither a subclass nor another thread can change."""
    return np.asarray(array).view() if isinstance(array, np.ndarray) else None


def _checked_tops(array: Any, count: int) -> Records:
    tops: Records = _own_view(array)
    if tops is None or tops.dtype != _INT64:
        raise TypeError("tops must be an array of dtype int64")
    if tops.ndim not in (2, 3) or (len(tops), tops.shape[-1]) != (count, 4) or 0 in tops.shape[1:]:
        raise ValueError(
            f"tops must have the shape ({count}, 4) or ({count}, levels, 4), not {tops.shape}"
        )
    if not tops.flags.carray:
        raise ValueError("tops must be writable, aligned and contiguous, as a new array is")
    return tops


def only_reports(rows: Records) -> Records:
    """Closes up what `Core.process` returned, in place, over the notices among it."""
    first = cython.cast("Report*", address_of(rows))
    count, kept = rows.nbytes // 64, 0
    for place in range(count):
        if first[place].event <= Event.TRIGGERED:
            first[kept] = first[place]
            kept += 1
    return rows[:kept]


class Core:
    """A batch runs without the GIL, holding `turn` and marked `busy`.

    A single call keeps the GIL and runs no Python code while it uses the market, so it needs
    only to see that no batch is running. That spares it the cost of a lock.
    """

    def __init__(self, market: Market, receipts: RingBuffer | None) -> None:
        if market is None:
            raise TypeError("a market is needed")
        self.market = market
        self.receipts = receipts
        self.turn = threading.Lock()
        self.busy = False
        self.batch = Collector()
        self.single = Collector()
        self.single.start(16)

    def acquire(self) -> int:
        while self.busy:
            with self.turn:
                pass
        return 0

    def look(self, reader: Callable[[Market], T]) -> T:
        """Nothing runs on the market until the reader returns."""
        with self.turn:
            self.busy = True
            try:
                return reader(self.market)
            finally:
                self.busy = False

    def replace(self, market: Market) -> None:
        if market is None:
            raise TypeError("a market is needed")
        self.acquire()
        self.market = market

    def process(
        self,
        commands: Records,
        controls: bool = False,
        tops: Records | None = None,
        tops_of: int = 1,
    ) -> Records:
        commands = _own_view(commands)
        if commands is None or commands.dtype != COMMAND or commands.ndim != 1:
            raise TypeError("commands must be a one-dimensional array of dtype COMMAND")
        if not (commands.flags.c_contiguous and commands.flags.aligned):
            commands = commands.copy()
        if tops is not None:
            tops = _checked_tops(tops, len(commands))
        caller = Caller.OWNER if controls else Caller.USER
        with self.turn:
            self.busy = True
            try:
                instrument = 0 if tops is None else self._listed("tops_of", tops_of)
                return self._run_batch(commands, caller, tops, instrument)
            finally:
                self.busy = False

    def _run_batch(self, commands: Records, caller: Caller, tops: Any, instrument: int) -> Records:
        first = cython.cast("Command*", address_of(commands))
        count, done = len(commands), 0
        levels = tops.size // (4 * count) if instrument and count else 0
        cells = cython.cast("int64_t*", address_of(tops if levels else _NO_TOPS))
        self.batch.start(count + count // 2 + 16)
        self.market.outbox = self.batch
        with cython.nogil:
            while done < count:
                done += run(self.market, first + done, 1 if levels else count - done, caller)
                if levels:
                    write_levels(self.market, instrument, levels, cells + 4 * levels * (done - 1))
        if self.receipts is not None:
            self.receipts.record(self.batch.rows, self.batch.count)
        return self.batch.finish()

    def run_one(self, command: Command) -> int:
        """Leaves the reports in `single`, until the next call."""
        self.acquire()
        self.single.count = 0
        self.market.outbox = self.single
        run(self.market, cython.cast("Command*", command), 1, Caller.USER)
        if self.single.overflowed:
            self.single.overflowed = False
            raise MemoryError("the command was applied, but its reports did not fit in memory")
        if self.receipts is not None:
            self.receipts.record(self.single.rows, self.single.count)
        return 0

    def depth(self, levels: int, instrument: int) -> Depth:
        count = _whole("levels", levels, 0, INT64_MAX)
        number = self._acquire_book(instrument)
        return read_depth(self.market, number, count)

    def depth_array(self, levels: int, instrument: int) -> Records:
        count = _whole("levels", levels, 0, MAX_ARRAY_LEVELS)
        array = np.empty((count, 4), _INT64)
        cells = cython.cast("int64_t*", address_of(array))
        number = self._acquire_book(instrument)
        write_levels(self.market, number, count, cells)
        return array

    def volume_ahead(self, order_id: int, account: int) -> int | None:
        owner = _whole("account", account, 0, Bound.ACCOUNTS)
        if type(order_id) is not int or not 0 <= to_int64(order_id) < INT64_MAX:
            check_whole("order_id", order_id, 0, 2**64 - 1)
        number = order_id
        self.acquire()
        return read_ahead(self.market, owner, number)

    def _listed(self, name: str, instrument: int) -> int:
        return _whole(name, instrument, 1, self.market.book_count)

    def _acquire_book(self, instrument: int) -> int:
        number = self._listed("instrument", instrument)
        self.acquire()
        if number > self.market.book_count:
            raise ValueError(f"instrument {number} went when the venue was reset")
        return number
