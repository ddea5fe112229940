"""Reports or transfers that have come and that the user has not yet read. No I/O.

The driver files them, and opens them in the form that a reader wants. A reader only pops what has
been opened, which is one step that neither Ctrl-C nor another thread can split.
"""

from collections import deque
from functools import partial
from typing import Any, Generic, TypeVar

from pricetime.clients.answers import Gap, OpenOrders, Report, Transfer
from pricetime.clients.core.link import Source
from pricetime.clients.core.runs import Run, join
from pricetime.clients.directory import Directory
from pricetime.engine.records import Records
from pricetime.protocol import messages as wire

# The order port must always be read, so beyond these limits the oldest give way to a `Gap`.
# A client that has never asked for its reports probably never will, and keeps about 30 MB.
MAX_UNWANTED_REPORTS = 65_536
# One that has asked can fall behind by a sweep of a full side of a book.
MAX_UNREAD_REPORTS = 1_000_000
# Enough at once that a reader seldom waits for the driver.
OPENED_REPORTS = 4096


Item = TypeVar("Item", Report, Transfer)


class Inbox(Generic[Item]):
    def __init__(self, view: type[Item], directory: Directory, limit: int | None) -> None:
        if limit is not None and limit < 1:
            raise ValueError(f"max_unread must be at least 1, not {limit}")
        self.wanted = False
        self.next_unread = 0
        self.unexplained: list[Gap] = []  # each is held back until its open orders come
        self._view: type[Item] = view
        self._directory = directory
        self._limit = limit
        self._count = 0
        self._runs: deque[Run | Gap] = deque()
        self._singles: deque[Any] = deque()  # opened: messages and gaps
        # Opened: each run with its array, which is without fees or with them.
        self._arrays: list[deque[tuple[Run | Gap, Records | Gap]]] = [deque(), deque()]

    def reader(self) -> Source[Item | Gap]:
        self.wanted = True
        return Source(self._pop, self._open, self._is_empty)

    def packed_reader(self, fees: bool) -> Source[Records | Gap]:
        self.wanted = True
        pop, is_ready = partial(self._pop_packed, fees), partial(self._open_packed, fees)
        return Source(pop, is_ready, self._is_empty)

    def add(self, run: Run) -> None:
        limit = self._limit or (MAX_UNREAD_REPORTS if self.wanted else MAX_UNWANTED_REPORTS)
        for part in run.split(-limit) if run.size > limit else [run]:
            if part.size:
                self._runs.append(part)
                self._count += part.size
        if self._count > limit:
            lost = Gap(self._runs[0].first, 0)
            while self._count > limit:
                if isinstance(oldest := self._runs.popleft(), Run):
                    self._count -= oldest.size
                    lost.next = oldest.next
            self._runs.appendleft(lost)

    def add_gap(self, gap: Gap, *, will_be_explained: bool) -> None:
        self._runs.append(gap)
        if will_be_explained:
            self.unexplained.append(gap)

    def explain(self, orders: OpenOrders | None) -> None:
        for gap in self.unexplained:
            gap.orders = orders
        self.unexplained.clear()

    def clear(self) -> None:
        for unread in self._runs, self._singles, *self._arrays:
            unread.clear()

    def _is_empty(self) -> bool:
        return not (self._runs or self._singles or any(self._arrays))

    def _open(self) -> bool:
        for arrays in filter(None, self._arrays):
            self._put_back([run for run, _ in _drain(arrays)])
        if not self._singles:
            for run in self._take():
                self._singles.extend(run.singles() if isinstance(run, Run) else [run])
        return bool(self._singles)

    def _open_packed(self, fees: bool) -> bool:
        if self._arrays[not fees]:
            self._put_back([run for run, _ in _drain(self._arrays[not fees])])
        if self._singles:
            self._put_back(Run.gather(_drain(self._singles)))
        if not (arrays := self._arrays[fees]):
            arrays.extend((run, _as_array(run, fees)) for run in self._take())
        return bool(arrays)

    def _pop(self) -> Item | Gap | None:
        try:
            message = self._singles.popleft()
        except IndexError:
            return None
        if isinstance(message, Gap):
            self.next_unread = message.next
            return message
        self.next_unread = (message.seq if type(message) is wire.Report else message.number) + 1
        return self._view(message, self._directory.numbered(message.instrument))

    def _pop_packed(self, fees: bool) -> Records | Gap | None:
        try:
            run, item = self._arrays[fees].popleft()
        except IndexError:
            return None
        self.next_unread = run.next
        return item

    def _take(self) -> list[Run | Gap]:
        taken, runs, enough = [], self._runs, self._count - OPENED_REPORTS
        while runs and self._count > enough and not any(runs[0] is g for g in self.unexplained):
            taken.append(run := runs.popleft())
            self._count -= run.size if isinstance(run, Run) else 0
        return taken

    def _put_back(self, runs: list[Run | Gap]) -> None:
        self._runs.extendleft(reversed(runs))
        self._count += sum(run.size for run in runs if isinstance(run, Run))


def _as_array(run: Run | Gap, fees: bool) -> Records | Gap:
    if isinstance(run, Gap):
        return run
    return run.records_with_fees() if fees else join([run.records()])


def _drain(opened: deque[Any]) -> list[Any]:
    """One at a time, since a reader may be popping too."""
    items = []
    try:
        while True:
            items.append(opened.popleft())
    except IndexError:
        return items
