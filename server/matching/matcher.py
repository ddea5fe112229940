"""The matching thread's loop."""

from __future__ import annotations

from collections.abc import Callable

import cython

from pricetime.server.errors import ServerError
from pricetime.server.handoff.rings import Rings

if not cython.compiled:
    from pricetime.engine.controls import Control, Notice
    from pricetime.engine.kernel.clock import next_due_ns
    from pricetime.engine.kernel.dispatch import Caller, run
    from pricetime.engine.kernel.market import Market
    from pricetime.engine.kernel.outbox import Outbox
    from pricetime.engine.native import acquire, release
    from pricetime.engine.ring import Ring
    from pricetime.server.handoff.bell import Bell
    from pricetime.server.handoff.gauges import Gauges

# Large enough to spread a hand-over's cost, small enough that the publisher starts early.
BATCH = 4096


class Matcher(Outbox):
    """It reads the command ring at `cursor`; the publisher frees a slot once it is durable too."""

    cursor: int
    stopping: int

    def __init__(self, market: Market, rings: Rings, on_snapshot: Callable[[int], None]) -> None:
        self.market = market
        self.commands: Ring = rings.commands
        self.receipts: Ring = rings.receipts
        self.bell: Bell = rings.matcher
        self.room: Bell = rings.room
        self.publisher: Bell = rings.publisher
        self.gauges: Gauges = rings.gauges
        self.on_snapshot = on_snapshot

    def work(self) -> None:
        """Holds the GIL only to take a snapshot."""
        self.market.outbox = self
        while True:
            with cython.nogil:
                wants_snapshot = self._match()
            if self.market.outgrown:
                raise MemoryError("the journal holds more live orders than fit in memory")
            if version := self.market.unknown_rules:
                raise ServerError(
                    f"the journal follows version {version} of the rules: use a newer pricetime"
                )
            if not wants_snapshot:
                return
            self.on_snapshot(self.cursor)
            with cython.nogil:
                self.market.notice(Notice.SNAPSHOT, 0, 0)
                self._publish()

    def stop(self) -> None:
        release(cython.address(self.stopping), 1)
        self.bell.ring()
        self.room.ring()

    def _match(self) -> bool:
        while not acquire(cython.address(self.stopping)):
            count = min(self.commands.stretch(self.cursor, self.commands.written()), BATCH)
            if not count:
                self.bell.arm()
                if self.commands.written() == self.cursor:
                    self._sleep(self.bell)
                continue
            first = cython.cast("Command*", self.commands.rows) + self.commands.place(self.cursor)
            count = run(self.market, first, count, Caller.SERVER)
            if self.market.outgrown or self.market.unknown_rules:
                break
            wants_snapshot = first[count - 1].action == Control.SNAPSHOT
            self.cursor += count
            release(cython.address(self.gauges.room), self.market.cramped * self.market.pool_size)
            pause = cython.cast("PauseNotice*", self.market.notice(Notice.PAUSE, 0, 0))
            pause.matched, pause.due_ns = self.cursor, next_due_ns(self.market)
            self._publish()
            if wants_snapshot:
                return True
        return False

    def _sleep(self, bell: Bell) -> None:
        if not acquire(cython.address(self.stopping)) and not bell.spin():
            bell.answer()
        bell.disarm()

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
            self.room.arm()
            if not self.receipts.room():
                self._sleep(self.room)
        start = self.receipts.written()
        self.rows = cython.cast("Report*", self.receipts.rows) + self.receipts.place(start)
        self.size = self.receipts.stretch(start, start + min(self.receipts.room(), 2 * BATCH))
