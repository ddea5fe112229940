"""Sorts receipts into each account's reports, the tape of trades, and updates to books."""

from __future__ import annotations

from collections.abc import Callable

import cython

from pricetime.config.schema import LimitsConfig
from pricetime.engine.records import Records

if not cython.compiled:
    from pricetime.engine.codes import Event
    from pricetime.engine.controls import NEVER, Notice
    from pricetime.engine.native import is_trade
    from pricetime.engine.records import Report
    from pricetime.engine.ring import Ring
    from pricetime.server.state.log import Log
    from pricetime.server.state.reports import Fees, Reports, connection_of, untagged

GROWTH_ROWS = 1 << 16


class History:
    rejected: list[int]
    matched: int  # commands whose receipts are all filed
    oldest_ns: int  # when the oldest request of the latest filing arrived, or 0
    kept: int
    grown_at: int

    def __init__(self, limits: LimitsConfig) -> None:
        self.min_kept, self.max_kept = limits.min_reports_kept, limits.max_reports_kept
        self.max_kept_in_all, self.max_trades = limits.max_reports_kept_in_all, NEVER
        self.on_growth: Callable[[], object] = int  # called every few megabytes of receipts
        self.accounts: dict[int, Reports] = {}
        self.updates: dict[int, Log] = {}  # by instrument
        self.trades, self.makers = Log(), Log()  # the two fills of each trade, by its number
        self.fees = Fees()  # and their fees
        self.answer = Log()
        self.changed_accounts: list[Reports] = []
        self.changed_books: list[int] = []
        self.due_ns = NEVER
        self.latest_account = -1

    def account(self, number: int) -> Reports:
        reports = self.accounts.get(number)
        if reports is None:
            reports = self.accounts[number] = Reports()
        return reports

    def _changing(self, number: int) -> Reports:
        if number != self.latest_account:
            self.latest, self.latest_account = self.account(number), number
        if not self.latest.changed:
            self.latest.changed = True
            self.changed_accounts.append(self.latest)
        return self.latest

    def file(self, receipts: Ring, end: int) -> Records | None:
        """Files receipts up to `end`, or up to a notice that needs the caller, which it returns."""
        rows = cython.cast("Report*", receipts.rows)
        notice = None
        cursor, mask = receipts.consumed(), receipts.size - 1
        while cursor < end and notice is None:
            row = rows + (cursor & mask)
            if row.event == Event.FILL and cursor + 1 == end:
                break  # its fee may follow, and it must not go out without that
            if row.event <= Event.TRIGGERED:
                self._file_report(row)
            elif not self._file_notice(row):
                notice = receipts.array[cursor & mask].copy()
            cursor += 1
        receipts.consume(cursor)
        if cursor - self.grown_at >= GROWTH_ROWS:
            self.grown_at = cursor
            self.on_growth()
        return notice

    def _file_report(self, row: Report) -> int:
        if row.account != self.latest_account or not self.latest.changed:
            self._changing(row.account)
        self.latest.append(row)
        self.latest.tags |= row.request
        if row.event == Event.FILL:
            if is_trade(row):
                self.trades.append(row)
            else:
                self.makers.append(row)
        elif row.event == Event.REJECTED:
            self.rejected[row.detail] += 1
        self.oldest_ns = self.oldest_ns or row.time_ns
        return 0

    def _file_notice(self, row: Report) -> bool:
        """Says whether that was all that it needs."""
        if row.event == Notice.DONE:
            done = cython.cast("DoneNotice*", row)
            self._changing(done.account).done[connection_of(done.request)] = untagged(done.request)
        elif row.event == Notice.PAUSE:
            pause = cython.cast("PauseNotice*", row)
            self.matched, self.due_ns = pause.matched, pause.due_ns
        elif row.event == Notice.ACKED:
            acked = cython.cast("AckedNotice*", row)
            reports = self._changing(acked.account)
            seq = min(acked.seq, reports.next - 1)
            reports.acks[acked.connection] = max(reports.acks.get(acked.connection, 0), seq)
        elif row.event == Notice.FEE:
            self.latest.fees.keep(row, self.latest.next - 1)
            self.fees.keep(row, cython.cast("FeeNotice*", row).trade)
        elif row.event == Notice.ANSWER:
            self.answer.append(row)
        elif row.event <= Notice.STATUS:
            if row.instrument not in self.updates:
                self.updates[row.instrument] = Log()
            book = self.updates[row.instrument]
            book.append(row)
            if not book.changed:
                book.changed = True
                self.changed_books.append(row.instrument)
        else:
            return False
        return True

    def take_changed_accounts(self) -> list[Reports]:
        """Also forgets the reports that are no longer owed to them."""
        changed, self.changed_accounts = self.changed_accounts, []
        for reports in changed:
            reports.changed = False
            if reports.holds_a_page_before(reports.next - self.min_kept):
                wanted = min(reports.unacknowledged(), reports.next - self.min_kept)
                reports.forget(max(wanted, reports.next - self.max_kept))
            self._count(reports)
        self.oldest_ns = 0
        return changed + self._make_room() if self.kept > self.max_kept_in_all else changed

    def take_changed_books(self) -> list[tuple[int, list[Records]]]:
        books = []
        for instrument in self.changed_books:
            log = self.updates[instrument]
            log.changed = False
            books.append((instrument, log.take()))
        self.changed_books.clear()
        return books

    def forget_trades(self, before: int) -> None:
        self.trades.forget(max(before, self.trades.next - self.max_trades))
        self.makers.forget(self.trades.first)
        self.fees.forget_those_before(self.trades.first)

    def restore(self, number: int, reports: Reports) -> None:
        self.accounts[number] = reports
        self._count(reports)

    def close(self, number: int) -> None:
        """The account's number may go to another, who must see nothing of this one."""
        if (reports := self.accounts.pop(number, None)) is not None:
            self.kept -= reports.counted
            self.latest_account, reports.closed = -1, True

    def rejections(self) -> dict[int, int]:
        return {reason: self.rejected[reason] for reason in range(256) if self.rejected[reason]}

    def _count(self, reports: Reports) -> None:
        if not reports.closed:
            reports.fees.forget_those_before(reports.first)
            rows = reports.next - reports.first + reports.fees.next - reports.fees.first
            self.kept += rows - reports.counted
            reports.counted = rows

    def _make_room(self) -> list[Reports]:
        """Frees an eighth: what is acknowledged, then the longest logs of the absent, then any.

        Returns the logs whose readers may now have lost their place.
        """
        goal = self.max_kept_in_all - self.max_kept_in_all // 8
        for reports in self.accounts.values():
            if self.kept > goal:
                reports.forget(reports.unacknowledged())
                self._count(reports)
        read = [each for each in self.accounts.values() if each.readers]
        for logs in ([each for each in self.accounts.values() if not each.readers], read):
            limit = self.max_kept
            while self.kept > goal and limit:
                limit = limit * 3 // 4
                for reports in logs:
                    if self.kept > goal and reports.next - reports.first > limit:
                        reports.forget(reports.next - limit) if limit else reports.empty()
                        self._count(reports)
        return read
