"""The network thread's one door into the command ring, which connections pass in turn."""

import asyncio
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Protocol

from pricetime.engine.codes import Action
from pricetime.engine.controls import NEVER, Control
from pricetime.engine.records import Records
from pricetime.engine.settings import command
from pricetime.server.network.intake import Intake
from pricetime.server.state.history import Ledger

WHOLE_BATCH = 1024  # a batch up to this size is never split, so one append holds all or none of it


class Turn(Protocol):
    def take_turn(self) -> None: ...


class Gateway:
    def __init__(self, intake: Intake, ledger: Ledger) -> None:
        self.intake = intake
        self.primary = False  # a follower adds no time of its own
        self.starved = False
        self.alarm_ns = NEVER
        # The server's own commands go first. While any wait, no connection can add to them.
        self.waiting: deque[Records] = deque()
        self._ready: deque[Turn] = deque()
        self._ledger = ledger
        self._loop = asyncio.get_running_loop()
        self._pumping = self._scheduled = False
        self._alarm: asyncio.TimerHandle | None = None
        self._emptied = asyncio.Event()

    def submit(self, commands: Records) -> None:
        self.waiting.append(commands)
        if self._pumping:
            self._push_waiting()
        else:
            self._pump()

    def line_up(self, turn: Turn) -> None:
        self._ready.append(turn)
        if not self._pumping and not self._scheduled:
            self._pump()

    def tick(self) -> None:
        if not self.waiting:
            self.submit(command(Action.TIME))

    async def accepted(self) -> None:
        """Until the ring has taken all that was submitted."""
        while self.waiting:
            self._emptied.clear()
            await self._emptied.wait()

    async def settled(self) -> None:
        """Until all that was submitted is matched, durable and filed."""
        await self.accepted()
        cursor = self.intake.cursor
        while self._ledger.matched < cursor:
            await asyncio.sleep(0.001)

    def set_alarm(self) -> None:
        """The engine reads no clock, so it says when it next needs to be told the time."""
        if self._alarm:
            self._alarm.cancel()
        self.alarm_ns = self._ledger.due_ns
        if self.primary and self.alarm_ns != NEVER:
            # In steps, since the wall clock may be set while the loop's own runs on.
            wait_s = min(max((self.alarm_ns - time.time_ns()) / 1e9, 0) + 0.001, 1.0)
            self._alarm = self._loop.call_later(wait_s, self._on_alarm)

    def start_clock(self) -> None:
        self.primary = True
        self.set_alarm()

    def stop_clock(self) -> None:
        self.primary = False
        if self._alarm:
            self._alarm.cancel()

    def call_soon(self, callback: Callable[..., object], *args: object) -> None:
        """From any thread. Once the loop has closed there is nobody left to tell."""
        with suppress(RuntimeError):
            self._loop.call_soon_threadsafe(callback, *args)

    def wake(self) -> None:
        self.starved = False
        self.call_soon(self._on_wake)

    def submit_soon(self, commands: Records) -> None:
        self.call_soon(self.submit, commands)

    def ask_for_orders(self, account: int, connection: int) -> None:
        self.submit_soon(command(Control.GET_ORDERS, account=account, stop=connection))

    def _on_wake(self) -> None:
        if self._ledger.due_ns < self.alarm_ns:
            self.set_alarm()
        self._pump()

    def _on_alarm(self) -> None:
        if self.primary and self._ledger.due_ns <= time.time_ns():
            self.alarm_ns = NEVER
            self.tick()
        else:
            self.set_alarm()

    def _pump(self) -> None:
        intake, ready = self.intake, self._ready
        self._pumping, self._scheduled = True, False
        intake.open(time.time_ns() if self.primary else 0)
        try:
            if self.waiting:
                self._push_waiting()
            for _ in range(len(ready)):
                if self.waiting or not intake.room():
                    break
                ready.popleft().take_turn()
                intake.commit()
        finally:
            self._pumping = False
            intake.commit()
        if ready or self.waiting:
            # Set before the ring is looked at, so that room made meanwhile is never missed.
            self.starved = self._scheduled = True
            if intake.open(0) > WHOLE_BATCH:
                self.starved = False
                self._loop.call_soon(self._pump)  # after the loop has read from everyone else

    def _push_waiting(self) -> None:
        while self.waiting:
            commands = self.waiting[0]
            if self.intake.room() < min(len(commands), WHOLE_BATCH):
                return
            taken = self.intake.push(commands)
            if taken < len(commands):
                self.waiting[0] = commands[taken:]
                return
            self.waiting.popleft()
        self._emptied.set()
