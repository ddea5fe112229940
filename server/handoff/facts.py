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
        self._sides = history.makers, history.trades

    def trades(self, first: int, count: int) -> tuple[int, Records, Records]:
        """The first trade from `first` that is still kept, and from there the makers' and the
        takers' fills. In an auction the buyer stands as the maker."""
        first = max(first, *(side.first for side in self._sides))
        makers, takers = (
            np.concatenate([NO_ROWS, *side.parts(first, first + count)]) for side in self._sides
        )
        return first, makers, takers
