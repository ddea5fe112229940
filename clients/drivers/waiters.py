"""Callers that wait for a driver's thread. They share no lock with it, or with one another."""

import math
import threading
from collections import deque
from collections.abc import Callable


class Waiter:
    """The thread runs `step` until it is true, raises, or has been tried past the deadline."""

    def __init__(self, step: Callable[[], object], deadline_s: float) -> None:
        self.step = step
        self.deadline_s = deadline_s
        self.is_met = False
        self.fault: Exception | None = None
        self.gate = threading.Lock()  # opens when the wait is over
        self.gate.acquire()

    def attempt(self, now_s: float) -> bool:
        """Says whether the wait is over."""
        try:
            self.is_met = bool(self.step())
        except Exception as fault:
            self.fault = fault
        return self.is_met or self.fault is not None or now_s >= self.deadline_s


class Waiters:
    """Anyone may `add`. The rest is for the thread."""

    def __init__(self) -> None:
        self.is_closed = False  # a waiter added from now on may never be seen
        self._arrivals: deque[Waiter] = deque()
        self._waiting: list[Waiter] = []
        self.add = self._arrivals.append

    def __bool__(self) -> bool:
        return bool(self._waiting)

    @property
    def deadline_s(self) -> float:
        return min((waiter.deadline_s for waiter in self._waiting), default=math.inf)

    def admit(self) -> None:
        while self._arrivals:
            self._waiting.append(self._arrivals.popleft())

    def serve(self, now_s: float) -> list[Waiter]:
        """Gives those whose wait is over, to be released."""
        waiting: list[Waiter] = []
        served: list[Waiter] = []
        for waiter in self._waiting:
            (served if waiter.attempt(now_s) else waiting).append(waiter)
        self._waiting = waiting
        return served

    def close(self) -> None:
        self.is_closed = True
        self.admit()
        release(self._waiting)
        self._waiting = []


def release(waiters: list[Waiter]) -> None:
    for waiter in waiters:
        waiter.gate.release()
