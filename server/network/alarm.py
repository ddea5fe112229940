"""The engine reads no clock, so it says when it next needs to be told the time."""

import asyncio
from collections.abc import Callable

from pricetime.engine.commands import TimeCommand
from pricetime.engine.controls import NEVER
from pricetime.server.handoff.mail import Mail
from pricetime.server.network.sequencer import Sequencer


class Alarm:
    def __init__(self, sequencer: Sequencer, mail: Mail) -> None:
        self.running = False
        self._sequencer, self._mail = sequencer, mail
        self._timer: asyncio.TimerHandle | None = None

    def start(self, clock: Callable[[], int]) -> None:
        self.running, self._sequencer.clock = True, clock
        self.set()

    def stop(self) -> None:
        self.running, self._sequencer.clock = False, int
        self.set()

    def tick(self) -> None:
        """The time goes ahead of any command, so this one need say nothing."""
        if not self._sequencer.waiting:
            self._sequencer.submit(TimeCommand().pack())

    def set(self) -> None:
        if self._timer:
            self._timer.cancel()
        self._mail.alarm_ns = due_ns = self._mail.due_ns
        if self.running and due_ns != NEVER:
            # In steps, since the wall clock may be set while the loop's own runs on.
            wait_s = min(max((due_ns - self._sequencer.clock()) / 1e9, 0) + 0.001, 1.0)
            self._timer = asyncio.get_running_loop().call_later(wait_s, self._ring)

    def _ring(self) -> None:
        if self._mail.due_ns <= self._sequencer.clock():
            self._mail.alarm_ns = NEVER
            self.tick()
        else:
            self.set()
