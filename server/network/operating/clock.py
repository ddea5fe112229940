"""The venue's time: the system's, unless that jumps.

The engine's clock only goes forward, so one wrong reading would expire every order and leave
timed auctions waiting for a year. After a jump the venue counts on from its own time.
"""

import time
from collections.abc import Callable
from functools import partial

MAX_STEP_NS = 60 * 10**9  # more than any correction of a clock that was kept in time
# Across a restart a jump looks like downtime, so only an unlikely length gives it away.
MAX_DOWNTIME_NS = 183 * 86_400 * 10**9

# It must count while the machine sleeps.
_steady_ns = partial(time.clock_gettime_ns, getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))


def _system_ns() -> int:
    return time.time_ns()


class Clock:
    jump_ns: int  # how far the system's clock is ahead, while it is not followed
    _tolerated_ns: int

    def __init__(
        self, system_ns: Callable[[], int] = _system_ns, steady_ns: Callable[[], int] = _steady_ns
    ) -> None:
        self._system_ns, self._steady_ns = system_ns, steady_ns
        self.trust()

    def trust(self) -> None:
        """Follows the system's clock from now on, wherever it is."""
        self._count_from(self._system_ns(), MAX_STEP_NS)

    def resume(self, stored_ns: int, stored_jump_ns: int) -> None:
        """Takes over from the journal's latest time, and from a jump that was in doubt then."""
        tolerated_ns = MAX_DOWNTIME_NS
        if stored_jump_ns > 0:
            tolerated_ns = min(tolerated_ns, max(stored_jump_ns * 9 // 10, MAX_STEP_NS))
        # A standby has watched its own clock for a while, and may know better than the journal.
        watched = -MAX_STEP_NS <= self.now_ns() - stored_ns <= tolerated_ns
        if stored_ns and (not watched or abs(self._system_ns() - stored_ns) <= MAX_STEP_NS):
            self._count_from(stored_ns, tolerated_ns)

    def now_ns(self) -> int:
        system_ns = self._system_ns()
        jump_ns = system_ns - self._steady_ns() - self._offset_ns
        if -MAX_STEP_NS <= jump_ns <= self._tolerated_ns:
            self._offset_ns += jump_ns
            self._tolerated_ns, self.jump_ns = MAX_STEP_NS, 0
            return system_ns
        self.jump_ns = jump_ns
        return system_ns - jump_ns

    def trouble(self) -> str | None:
        self.now_ns()
        if not self.jump_ns:
            return None
        return (
            f"the system's clock is {_span(abs(self.jump_ns))} "
            f"{'ahead of' if self.jump_ns > 0 else 'behind'} the venue's, which does not follow "
            "it: correct it or, if it is right, run `pricetime admin set-clock`"
        )

    def _count_from(self, time_ns: int, tolerated_ns: int) -> None:
        self._offset_ns, self._tolerated_ns = time_ns - self._steady_ns(), tolerated_ns
        self.jump_ns = 0


def _span(span_ns: int) -> str:
    seconds = span_ns / 1e9
    for unit, size in (("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{seconds:.0f} seconds"
