"""The venue's time: the system's, unless that jumps.

The engine's clock only goes forward, so one wrong reading would expire every order and leave
timed auctions waiting for a year. After a jump the venue counts on from its own time.
"""

import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from pricetime.server.state.directory import ClockNote

MAX_STEP_NS = 60 * 10**9  # more than any correction of a clock that was kept in time
# Across a reboot a jump looks like downtime, so only an unlikely length gives it away.
MAX_DOWNTIME_NS = 183 * 86_400 * 10**9
# Without a reboot the steady clock knows the downtime, but for a virtual machine's pauses.
MAX_PAUSE_NS = 7 * 86_400 * 10**9

# It must count while the machine sleeps.
_steady_ns = partial(time.clock_gettime_ns, getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))


def _system_ns() -> int:
    return time.time_ns()


def _boot() -> str:
    """Names this run of the machine, from whose start the steady clock counts. It may be empty."""
    with suppress(OSError):
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    return ""


class Clock:
    jump_ns: int  # how far the system's clock is ahead, while it is not followed
    _offset_ns: int  # the venue's time less the steady clock's
    _tolerated_ns: int

    def __init__(
        self,
        system_ns: Callable[[], int] = _system_ns,
        steady_ns: Callable[[], int] = _steady_ns,
        boot: Callable[[], str] = _boot,
    ) -> None:
        self._system_ns, self._steady_ns, self._boot = system_ns, steady_ns, boot()
        self._watched_ns = 0
        self._primary_offset_ns: int | None = None
        self.trust()

    def trust(self) -> None:
        """Follows the system's clock from now on, wherever it is."""
        self._count_from(self._system_ns(), MAX_STEP_NS)

    def watch(self, stored_ns: int) -> None:
        """A standby learns the venue's time from the journal. News may be late, but never early."""
        if self._watched_ns and stored_ns != self._watched_ns:
            offset_ns = stored_ns - self._steady_ns()
            if self._primary_offset_ns is not None and stored_ns > self._watched_ns:
                offset_ns = max(offset_ns, self._primary_offset_ns)
            self._primary_offset_ns = offset_ns
        self._watched_ns = stored_ns

    def resume(self, stored_ns: int, stored: ClockNote) -> None:
        """Takes over from the journal's latest time, and from what its writer knew."""
        if not stored_ns or abs(self._system_ns() - stored_ns) <= MAX_STEP_NS:
            self.trust()
            return
        if self._primary_offset_ns is not None:
            known_ns, tolerated_ns = self._steady_ns() + self._primary_offset_ns, MAX_STEP_NS
        elif stored.boot and stored.boot == self._boot:
            known_ns, tolerated_ns = self._steady_ns() + stored.offset_ns, MAX_PAUSE_NS
        else:
            known_ns, tolerated_ns = stored_ns, MAX_DOWNTIME_NS
        if stored.jump_ns > 0:
            tolerated_ns = min(tolerated_ns, max(stored.jump_ns * 9 // 10, MAX_STEP_NS))
        self._count_from(max(known_ns, stored_ns), tolerated_ns)

    def news(self, stored: ClockNote) -> ClockNote | None:
        """What the next start should know, if the journal does not have it yet."""
        is_same = (stored.boot, bool(stored.jump_ns)) == (self._boot, bool(self.jump_ns))
        if is_same and abs(stored.offset_ns - self._offset_ns) <= MAX_STEP_NS // 2:
            return None
        return ClockNote(self.jump_ns, self._boot, self._offset_ns)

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
