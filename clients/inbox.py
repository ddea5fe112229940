"""Reports that have come and that the user has not yet read. No I/O."""

from collections import deque
from typing import NamedTuple

from pricetime.clients.answers import Gap, OpenOrders, Report
from pricetime.clients.directory import Directory
from pricetime.clients.packing import join, pack, records_of, unpack
from pricetime.engine.records import Records
from pricetime.protocol import messages as wire

# The order port must always be read, so beyond these limits the oldest give way to a `Gap`.
# A client that has never asked for its reports probably never will, and keeps about 20 MB.
MAX_UNWANTED_REPORTS = 65_536
# One that has asked can fall behind by a sweep of a full side of a book.
MAX_UNREAD_REPORTS = 1_000_000


class _Run(NamedTuple):
    first: int
    size: int
    reports: list[wire.Report] | wire.PackedReports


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
        self._runs: deque[_Run | Gap] = deque()

    def add(self, first: int, size: int, reports: list[wire.Report] | wire.PackedReports) -> None:
        self._runs.append(_Run(first, size, reports))
        self._count += size
        limit = self._limit or (MAX_UNREAD_REPORTS if self.wanted else MAX_UNWANTED_REPORTS)
        if self._count > limit:
            lost = Gap(self._runs[0].first, 0)
            while self._count > limit:
                run = self._runs.popleft()
                if isinstance(run, _Run):
                    self._count -= run.size
                    lost.next = run.first + run.size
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
            run = self._pop_run()
            if not isinstance(run, list | wire.PackedReports):
                return run
            self._opened.extend(run if isinstance(run, list) else unpack(run))
        report = self._opened.popleft()
        return Report(report, self._directory.numbered(report.instrument))

    def pop_packed(self) -> Records | Gap | None:
        run = list(self._opened) or self._pop_run()
        self._opened.clear()
        if isinstance(run, wire.PackedReports):
            return join([records_of(run)])
        return pack(run) if isinstance(run, list) else run

    def _pop_run(self) -> list[wire.Report] | wire.PackedReports | Gap | None:
        if not self.is_ready():
            return None
        run = self._runs.popleft()
        if isinstance(run, Gap):
            return run
        self._count -= run.size
        return run.reports
