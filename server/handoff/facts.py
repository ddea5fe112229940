"""What a reply may read, when it runs in the publisher thread."""

import numpy as np

from pricetime.engine.records import Records
from pricetime.server.state.history import History
from pricetime.server.state.log import NO_ROWS


class Facts:
    def __init__(self, rows: Records, seq: int, history: History) -> None:
        self.rows = rows  # what the engine answered, closing rows included
        self.seq = seq  # the asker's latest report
        self.next_trade = history.trades.next
        self._history = history

    def trades(self, first: int, count: int) -> tuple[int, Records, Records, Records]:
        """The first trade from `first` that is still kept, and from there the makers' fills, the
        takers' fills and the fees. In an auction the buyer stands as the maker."""
        sides = self._history.makers, self._history.trades
        first = max(first, *(side.first for side in sides))
        end = min(first + count, self.next_trade)
        parts = *(side.parts(first, end) for side in sides), self._history.fees.between(first, end)
        makers, takers, fees = (np.concatenate([NO_ROWS, *each]) for each in parts)
        return first, makers, takers, fees
