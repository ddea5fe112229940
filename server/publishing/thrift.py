"""Keeps fewer reports and trades while memory is short, so that they cannot stop the venue."""

import logging
import mmap
from collections.abc import Callable

from pricetime.engine.controls import NEVER
from pricetime.server.state.history import History

log = logging.getLogger(__name__)

# Less than the engine's pools leave free, so a venue that is full of orders still keeps reports.
LEFT_FREE_BYTES = 160 << 20
BYTES_AN_ORDER = 128  # in a snapshot, or in an answer
FEWEST_KEPT = 1 << 17  # reports, and trades


class Thrift:
    def __init__(self, history: History, live_orders: Callable[[], int]) -> None:
        self._history, self._live_orders = history, live_orders
        self._configured = history.max_kept_in_all
        self._is_short = self._has_warned = False

    def look(self) -> None:
        """Holds the logs at their present size, since a freed page is used again."""
        history, was_short = self._history, self._is_short
        self._is_short = not _could_have(LEFT_FREE_BYTES + BYTES_AN_ORDER * self._live_orders())
        if not self._is_short:
            history.max_kept_in_all, history.max_trades = self._configured, NEVER
        elif not was_short:
            history.max_kept_in_all = min(max(history.kept, FEWEST_KEPT), self._configured)
            history.max_trades = max(history.trades.next - history.trades.first, FEWEST_KEPT)
            if not self._has_warned:
                self._has_warned = True
                log.warning("fewer reports and trades are kept, for want of memory")


def _could_have(size: int) -> bool:
    try:
        mmap.mmap(-1, size, mmap.MAP_PRIVATE).close()
    except OSError:
        return False
    return True
