"""Sorts receipts into each account's reports, the tape of trades, and updates to books."""

from __future__ import annotations

import cython

from pricetime.engine.records import Records

if not cython.compiled:
    from pricetime.engine.codes import Detail, Event, Side
    from pricetime.engine.controls import NEVER, Notice
    from pricetime.engine.records import Report
    from pricetime.engine.ring import Ring
    from pricetime.server.state.log import Log


class Ledger:
    rejected: list[int]
    matched: int  # commands whose receipts are all filed
    oldest_ns: int  # when the oldest request of the latest filing arrived, or 0

    def __init__(self, min_kept: int, max_kept: int) -> None:
        self.min_kept, self.max_kept = min_kept, max_kept
        self.accounts: dict[int, Log] = {}
        self.updates: dict[int, Log] = {}  # by instrument
        self.trades = Log()
        self.answer = Log()
        self.changed_accounts: list[int] = []
        self.changed_books: list[int] = []
        self.due_ns = NEVER
        self.latest_account = -1

    def account(self, number: int) -> Log:
        if number not in self.accounts:
            self.accounts[number] = Log()
        return self.accounts[number]

    def _changing(self, number: int) -> Log:
        if number != self.latest_account:
            self.latest, self.latest_account = self.account(number), number
        if not self.latest.changed:
            self.latest.changed = True
            self.changed_accounts.append(number)
        return self.latest

    def file(self, receipts: Ring, end: int) -> Records | None:
        """Files receipts up to `end`, or up to a notice that needs the caller, which it returns."""
        rows = cython.cast("Report*", receipts.rows)
        notice = None
        cursor, mask = receipts.consumed(), receipts.size - 1
        while cursor < end and notice is None:
            row = rows + (cursor & mask)
            if row.event <= Event.TRIGGERED:
                if row.account != self.latest_account or not self.latest.changed:
                    self._changing(row.account)
                self.latest.append(row)
                if row.event == Event.FILL:
                    self._trade(row)
                elif row.event == Event.REJECTED:
                    self.rejected[row.detail] += 1
                self.oldest_ns = self.oldest_ns or row.time_ns
            elif row.event == Notice.DONE:
                self._changing(row.account).done = row.request
            elif row.event == Notice.PAUSE:
                self.matched, self.due_ns = row.qty, row.price
            elif row.event == Notice.ACKED:
                log = self._changing(row.account)
                log.acked = max(log.acked, min(row.qty, log.next - 1))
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
                notice = receipts.array[cursor & mask].copy()
            cursor += 1
        receipts.consume(cursor)
        return notice

    def _trade(self, fill: Report) -> int:
        """The tape keeps each trade's second fill, and sends only its public fields."""
        if fill.detail == Detail.TAKER or (
            fill.detail == Detail.AUCTION and fill.side == Side.SELL
        ):
            self.trades.append(fill)
        return 0

    def take_changed_accounts(self) -> list[int]:
        """Also forgets the reports that are no longer owed to them."""
        changed, self.changed_accounts = self.changed_accounts, []
        for number in changed:
            log = self.accounts[number]
            log.changed = False
            log.forget(max(min(log.acked + 1, log.next - self.min_kept), log.next - self.max_kept))
        self.oldest_ns = 0
        return changed

    def take_changed_books(self) -> list[tuple[int, list[Records]]]:
        books = []
        for instrument in self.changed_books:
            log = self.updates[instrument]
            log.changed = False
            books.append((instrument, log.take()))
        self.changed_books.clear()
        return books

    def rejections(self) -> dict[int, int]:
        return {reason: self.rejected[reason] for reason in range(256) if self.rejected[reason]}
