"""The one way into the command ring. Connections take turns, in rounds of the event loop."""

from __future__ import annotations

import asyncio
import logging
from collections import deque
from collections.abc import Callable

import cython

from pricetime.engine.records import Records
from pricetime.engine.settings import capacity_commands
from pricetime.server.handoff.mail import Mail

if not cython.compiled:
    from pricetime.engine.controls import NEVER
    from pricetime.server.network.intake import Intake

log = logging.getLogger(__name__)

# A batch up to this size is never split, so one append holds all or none of it.
WHOLE_BATCH = 1 << 15
TURN_ROOM = 1024  # in a full ring, as little as is worth waking for


class Turn:
    def take_turn(self) -> None:
        raise NotImplementedError


class Sequencer:
    """A round reads the clock once, and wakes the matcher once."""

    _in_round: bool
    _in_turn: bool
    _capped: bool
    _cap_told: int

    def __init__(self, intake: Intake, mail: Mail) -> None:
        self.intake = intake
        self.clock: Callable[[], int] = int  # 0, since a follower adds no time of its own
        # The server's own commands go first. While any wait, no connection can add to them.
        self.waiting: deque[Records] = deque()
        self._mail = mail
        self._ready: deque[Turn] = deque()
        self._parked: list[tuple[int, Turn]] = []
        self._call_soon = asyncio.get_running_loop().call_soon
        self._emptied = asyncio.Event()

    def submit(self, commands: Records) -> None:
        self.waiting.append(commands)
        self._capped = False  # they may set the capacity again
        self.begin_round()
        self._push_waiting()

    def line_up(self, turn: Turn) -> None:
        self.begin_round()
        if self._in_turn or self._ready or not self.has_room():
            self._ready.append(turn)
        else:
            self._give(turn)

    def park(self, turn: Turn, cursor: int) -> None:
        """Lines it up once the commands before `cursor` are matched, durable and filed."""
        self._parked.append((cursor, turn))

    def has_room(self) -> bool:
        return not self.waiting and self.intake.room() > 0

    async def accepted(self) -> None:
        """Until the ring has taken all that was submitted."""
        while self.waiting:
            self._emptied.clear()
            await self._emptied.wait()

    async def settled(self) -> None:
        """Until all that was submitted is matched, durable and filed."""
        await self.accepted()
        cursor = self.intake.cursor
        while self.intake.settled() < cursor:
            await asyncio.sleep(0.001)

    def begin_round(self) -> None:
        if not self._in_round:
            self._in_round = True
            self.intake.stamp(self.clock())
            self._call_soon(self.end_round)  # after the loop has read from everyone

    def end_round(self) -> None:
        intake, wake_at = self.intake, NEVER
        if self._parked:
            settled = intake.settled()
            self._ready.extend([turn for cursor, turn in self._parked if cursor <= settled])
            self._parked = [each for each in self._parked if each[0] > settled]
        if self.waiting:
            self._push_waiting()
        for _ in range(len(self._ready)):
            if not self.has_room():
                break
            self._give(self._ready.popleft())
        intake.commit()
        self._in_round = False

        if self._ready or self.waiting:
            wanted = min(len(self.waiting[0]), WHOLE_BATCH) if self.waiting else 0
            wake_at = intake.cursor - intake.mask + max(wanted, TURN_ROOM)
        for cursor, _ in self._parked:
            wake_at = min(wake_at, cursor)
        # Set before the ring is looked at, so that room made meanwhile is never missed.
        self._mail.wake_at = wake_at
        if wake_at <= intake.settled():
            self._mail.wake_at = NEVER
            self.begin_round()

    def _give(self, turn: Turn) -> None:
        if not self._capped and self.intake.order_room():
            self._cap(self.intake.order_room())
        self._in_turn = True
        turn.take_turn()
        self._in_turn = False
        if self.intake.has_many_uncommitted():
            self.intake.commit()

    def _cap(self, orders: int) -> None:
        """Memory has run out. The journal must say so, for a replay to refuse the same orders."""
        if orders != self._cap_told:
            self._cap_told = orders
            log.warning("memory is short: orders beyond %d are refused as capacity", orders)
        self.submit(capacity_commands(orders))
        self._capped = True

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
