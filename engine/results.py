"""What one call to an embedded book came to."""

from __future__ import annotations

from typing import Any

import cython
import numpy as np

from pricetime.engine import codes
from pricetime.engine.receipts import ExecutionReceipt
from pricetime.engine.records import REPORT

if not cython.compiled:
    from pricetime.engine.codes import Action, Detail, Event
    from pricetime.engine.native import Pool, PyBytes_FromStringAndSize
    from pricetime.engine.records import Command, Report

_FORMAT = 1  # of a pickle


class OrderResult:
    """Volumes are the order's own, as the call left it; a waiting stop counts as rested."""

    valid: bool
    cancelled: bool  # by a modify: the old order left its place
    matched_volume: int
    rested_volume: int
    dropped_volume: int
    why: int
    rows: bytes | None

    @property
    def accepted(self) -> bool:
        return self.matched_volume > 0 or self.rested_volume > 0

    @property
    def rested(self) -> bool:
        return self.rested_volume > 0

    @property
    def reason(self) -> str | None:
        """Why the order was rejected, or why volume was dropped."""
        return codes.Detail(self.why).name.lower() if self.why else None

    @property
    def fills(self) -> list[ExecutionReceipt]:
        """Every trade of the call, those of the stops that it set off included."""
        if self.rows is None:
            return []
        rows = np.frombuffer(self.rows, REPORT)
        fills = rows[rows["event"] == codes.Event.FILL][["id", "price", "qty"]].tolist()
        return [
            ExecutionReceipt(maker[0], taker[0], maker[1], maker[2])
            for maker, taker in zip(fills[::2], fills[1::2], strict=True)
        ]

    def __reduce__(self) -> tuple[Any, ...]:
        """So that a pool's worker can return one."""
        volumes = [self.matched_volume, self.rested_volume, self.dropped_volume]
        return OrderResult, (), (_FORMAT, self.valid, self.cancelled, *volumes, self.why, self.rows)

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        if state[0] != _FORMAT:
            raise ValueError(f"this pricetime cannot read version {state[0]} of a pickled result")
        self.valid, self.cancelled = state[1:3]
        self.matched_volume, self.rested_volume, self.dropped_volume = state[3:6]
        self.why, self.rows = state[6:]

    def __repr__(self) -> str:
        return (
            f"OrderResult(valid={self.valid}, matched_volume={self.matched_volume}, "
            f"rested_volume={self.rested_volume}, dropped_volume={self.dropped_volume}, "
            f"reason={self.reason!r})"
        )


def summarise(command: Command, rows: Pool[Report], count: int, volume: int) -> OrderResult:
    """Runs no Python code, so no other thread can overwrite the rows meanwhile."""
    result = OrderResult.__new__(OrderResult)
    if rows[0].event == Event.REJECTED:
        result.why = rows[0].detail
        result.valid = result.why == Detail.UNKNOWN_ORDER
        result.dropped_volume = volume
        return result
    result.valid = True
    result.cancelled = command.action == Action.MODIFY
    leaves, trades = rows[0].leaves, False
    for place in range(1, count):
        row = rows + place
        trades = trades or row.event == Event.FILL
        if row.id == command.id and row.account == command.account and row.event <= Event.TRIGGERED:
            leaves = row.leaves
            if row.event == Event.FILL:
                result.matched_volume += row.qty
            elif row.event != Event.TRIGGERED:
                result.dropped_volume += row.qty
                result.why = row.detail
    result.rested_volume = leaves
    if trades:
        size = count * cython.sizeof(Report)
        result.rows = PyBytes_FromStringAndSize(cython.cast("char*", rows), size)
    return result
