"""Reports that have come and that the user has not yet read. No I/O."""

from collections import deque

from pricetime.clients.answers import Gap, OpenOrders, Report
from pricetime.clients.core.directory import Directory
from pricetime.clients.core.runs import Run, join
from pricetime.engine.records import Records
from pricetime.protocol import messages as wire

# The order port must always be read, so beyond these limits the oldest give way to a `Gap`.
# A client that has never asked for its reports probably never will, and keeps about 30 MB.
MAX_UNWANTED_REPORTS = 65_536
# One that has asked can fall behind by a sweep of a full side of a book.
MAX_UNREAD_REPORTS = 1_000_000


class Inbox:
    def __init__(self, directory: Directory, limit: int | None) -> None:
        if limit is not None and limit < 1:
            raise ValueError(f"max_unread must be at least 1, not {limit}")
        self.wanted = False
        self.unexplained: list[Gap] = []  # each is held back until its open orders come
        self._directory = directory
        self._limit = limit
        self._count = 0
        self._opened: deque[wire.Report] = deque()  # what is left of the run being read
        self._runs: deque[Run | Gap] = deque()

    def add(self, run: Run) -> None:
        if run.size:
            self._runs.append(run)
            self._count += run.size
        limit = self._limit or (MAX_UNREAD_REPORTS if self.wanted else MAX_UNWANTED_REPORTS)
        if self._count > limit:
            lost = Gap(self._runs[0].first, 0)
            while self._count > limit:
                if isinstance(oldest := self._runs.popleft(), Run):
                    self._count -= oldest.size
                    lost.next = oldest.first + oldest.size
            self._runs.appendleft(lost)

    def add_gap(self, gap: Gap) -> None:
        self._runs.append(gap)
        self.unexplained.append(gap)

    def explain(self, orders: OpenOrders | None) -> None:
        for gap in self.unexplained:
            gap.orders = orders
        self.unexplained.clear()

    def is_ready(self) -> bool:
        if self._opened:
            return True
        return bool(self._runs) and not any(gap is self._runs[0] for gap in self.unexplained)

    def pop(self) -> Report | Gap | None:
        if not self._opened:
            if not isinstance(run := self._pop_run(), Run):
                return run
            self._opened.extend(run.singles())
        report = self._opened.popleft()
        return Report(report, self._directory.numbered(report.instrument))

    def pop_packed(self) -> Records | Gap | None:
        run = Run(self._opened[0].seq, list(self._opened)) if self._opened else self._pop_run()
        self._opened.clear()
        return join([run.records()]) if isinstance(run, Run) else run

    def _pop_run(self) -> Run | Gap | None:
        if not self.is_ready():
            return None
        if isinstance(run := self._runs.popleft(), Run):
            self._count -= run.size
        return run
