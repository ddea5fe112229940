"""Does what the time calls for, on a server that writes."""

import asyncio
import logging
from collections.abc import Callable

from pricetime.config.schema import Config
from pricetime.engine.commands import SetClockCommand, TimeCommand
from pricetime.engine.kernel import Market
from pricetime.engine.records import Records, joined
from pricetime.server.network.operating.clock import Clock
from pricetime.server.network.operating.scheduler import Scheduler
from pricetime.server.network.operating.timetable import Timetables
from pricetime.server.state.directory import Directory

log = logging.getLogger(__name__)

# An idle venue journals the time this often, so that its next start can tell how long it was down.
IDLE_NS = 3600 * 10**9
# A change that is this near gets a timer, rather than wait for the next look.
NEAR_NS = 500_000_000


class Timekeeper:
    def __init__(
        self, clock: Clock, directory: Directory, market: Market, submit: Callable[[Records], None]
    ) -> None:
        self.clock = clock
        self._directory, self._market, self._submit = directory, market, submit
        self._scheduler = Scheduler(directory)
        self._timer: asyncio.TimerHandle | None = None
        self._in_doubt = False

    def open(self, config: Config) -> Records:
        """The engine must be idle."""
        self.clock.resume(self._market.now_ns, self._directory.names.clock)
        self._scheduler.resume(self._market.memory.array("books"))
        return joined(self._note_jump(), self.follow(config))

    def follow(self, config: Config) -> Records:
        self._scheduler.timetables = Timetables(config)
        return self.schedule()

    def now_ns(self) -> int:
        """The time to put on requests. A change that is due goes first: no timer is exact."""
        now_ns = self.clock.now_ns()
        if now_ns >= self._scheduler.due_ns:
            self._submit(self._scheduler.commands(now_ns))
        return now_ns

    def schedule(self) -> Records:
        return self._scheduler.commands(self.clock.now_ns())

    def set_clock(self) -> Records:
        self.clock.trust()
        commands = SetClockCommand(time_ns=self.clock.now_ns()).pack()
        return joined(commands, self._note_jump(), self.schedule())

    def look_after(self) -> None:
        now_ns = self.clock.now_ns()
        if len(note := self._note_jump()):
            self._submit(note)
        if 0 < self._market.now_ns < now_ns - IDLE_NS:
            self._submit(TimeCommand(time_ns=now_ns).pack())
        self._keep_schedule()

    def _keep_schedule(self) -> None:
        if self._timer:
            self._timer.cancel()
        wait_ns = self._scheduler.due_ns - self.clock.now_ns()
        if wait_ns <= 0:
            self._submit(self.schedule())
        elif wait_ns < NEAR_NS:
            wait_s = wait_ns / 1e9 + 0.001  # the loop counts in milliseconds
            self._timer = asyncio.get_running_loop().call_later(wait_s, self._keep_schedule)

    def _note_jump(self) -> Records:
        """So that a restart can tell a jump from downtime."""
        trouble = self.clock.trouble()
        if trouble and not self._in_doubt:
            log.error("%s", trouble)
        elif self._in_doubt and not trouble:
            log.info("the venue follows the system's clock again")
        self._in_doubt = bool(trouble)
        news = self.clock.news(self._directory.names.clock)
        return self._directory.write(news) if news else joined()
