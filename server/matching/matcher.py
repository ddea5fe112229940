"""The matching thread: from the command ring, through the engine, into the receipt ring."""

from __future__ import annotations

from collections.abc import Callable

import cython

if not cython.compiled:
    from pricetime.engine.controls import Control, Notice
    from pricetime.engine.kernel.dispatch import Caller, run
    from pricetime.engine.kernel.market import Market
    from pricetime.engine.kernel.outbox import Outbox
    from pricetime.engine.kernel.phases import next_due_ns
    from pricetime.engine.native import acquire, exchange, release
    from pricetime.engine.ring import Ring
    from pricetime.server.handoff.bell import Bell

# Large enough to spread a hand-over's cost, small enough that the publisher starts early.
BATCH = 4096


class Matcher(Outbox):
    """It reads the command ring at `cursor`; the publisher frees a slot once it is durable too."""

    cursor: int
    stopping: int
    blocked: int

    def __init__(
        self,
        market: Market,
        commands: Ring,
        receipts: Ring,
        bell: Bell,
        publisher: Bell,
        on_snapshot: Callable[[int], None],
    ) -> None:
        self.market = market
        self.commands = commands
        self.receipts = receipts
        self.bell = bell
        self.publisher = publisher
        self.on_snapshot = on_snapshot

    def work(self) -> None:
        """Holds the GIL only to take a snapshot."""
        self.market.outbox = self
        while True:
            with cython.nogil:
                wants_snapshot = self._match()
            if self.market.outgrown:
                raise MemoryError("the journal holds more live orders than limits.max_orders")
            if not wants_snapshot:
                return
            self.on_snapshot(self.cursor)
            with cython.nogil:
                self.market.notice(Notice.SNAPSHOT, 0, 0)
                self._publish()

    def stop(self) -> None:
        release(cython.address(self.stopping), 1)
        self.bell.ring()

    def room_made(self) -> None:
        """Wakes the matcher only if it waits for room, and not if it merely has nothing to do."""
        if exchange(cython.address(self.blocked), 0):
            self.bell.ring()

    def _match(self) -> bool:
        while not acquire(cython.address(self.stopping)):
            count = min(self.commands.stretch(self.cursor, self.commands.written()), BATCH)
            if not count:
                self.bell.arm()
                if self.commands.written() == self.cursor:
                    self._sleep()
                continue
            first = cython.cast("Command*", self.commands.rows) + self.commands.place(self.cursor)
            count = run(self.market, first, count, Caller.SERVER)
            if self.market.outgrown:
                break
            wants_snapshot = first[count - 1].action == Control.SNAPSHOT
            self.cursor += count
            row = self.market.notice(Notice.PAUSE, 0, 0)
            row.qty, row.price = self.cursor, next_due_ns(self.market)
            self._publish()
            if wants_snapshot:
                return True
        return False

    def _sleep(self) -> None:
        if not acquire(cython.address(self.stopping)) and not self.bell.spin():
            self.bell.answer()
        self.bell.disarm()

    def _publish(self) -> None:
        self.receipts.publish(self.receipts.written() + self.count)
        self.publisher.ring()
        self.rows = self.rows + self.count  # type: ignore[assignment]
        self.size -= self.count
        self.count = 0

    def make_room(self) -> None:
        """Waits for the publisher, in the middle of a command if need be: no receipt is dropped."""
        self._publish()
        while not self.receipts.room():
            if acquire(cython.address(self.stopping)):
                self.receipts.consume(self.receipts.written())  # the publisher is already gone
                break
            self.bell.arm()
            exchange(cython.address(self.blocked), 1)
            if not self.receipts.room():
                self._sleep()
        start = self.receipts.written()
        self.rows = cython.cast("Report*", self.receipts.rows) + self.receipts.place(start)
        self.size = self.receipts.stretch(start, start + min(self.receipts.room(), 2 * BATCH))
