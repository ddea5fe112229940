"""Runs commands for a caller in this process, one thread at a time."""

from __future__ import annotations

import threading

import cython
import numpy as np

from pricetime.engine.records import COMMAND, Records

if not cython.compiled:
    from pricetime.engine.kernel.dispatch import Caller, run
    from pricetime.engine.kernel.market import Market
    from pricetime.engine.kernel.outbox import Collector
    from pricetime.engine.native import address_of
    from pricetime.engine.receipts import RingBuffer
    from pricetime.engine.records import Command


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
        self.single.start(64)

    def acquire(self) -> int:
        while self.busy:
            with self.turn:
                pass
        return 0

    def process(self, commands: Records, controls: bool = False) -> Records:
        # A plain view of its own, whose shape neither a subclass nor another thread can change.
        commands = np.asarray(commands).view() if isinstance(commands, np.ndarray) else commands
        if type(commands) is not np.ndarray or commands.dtype != COMMAND or commands.ndim != 1:
            raise TypeError("commands must be a one-dimensional array of dtype COMMAND")
        if not (commands.flags.c_contiguous and commands.flags.aligned):
            commands = commands.copy()
        with self.turn:
            self.busy = True
            try:
                return self._run_batch(commands, Caller.OWNER if controls else Caller.USER)
            finally:
                self.busy = False

    def _run_batch(self, commands: Records, caller: Caller) -> Records:
        first = cython.cast("Command*", address_of(commands))
        count, done = len(commands), 0
        self.batch.start(count + count // 2 + 16)
        self.market.outbox = self.batch
        with cython.nogil:
            while done < count:
                done += run(self.market, first + done, count - done, caller)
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
