"""Logins, logouts and answers, for the connections of the order port."""

import time
from collections.abc import Callable
from weakref import WeakValueDictionary

import numpy as np

from pricetime.engine.commands import GetOrdersCommand
from pricetime.engine.controls import NEVER, Notice
from pricetime.engine.notices import (
    AccountClosedNotice,
    ChargeNotice,
    ConnectionFreedNotice,
    LoggedInNotice,
    LoggedOutNotice,
    MarkNotice,
    OrdersEndNotice,
    TransferNotice,
)
from pricetime.engine.records import Records
from pricetime.engine.views import Depth as DepthView
from pricetime.protocol.framing import frame
from pricetime.protocol.messages import (
    UNNAMED_ID_BASE,
    VERSION,
    Depth,
    Gap,
    Goodbye,
    Listing,
    OrdersEnd,
    Reason,
    Welcome,
)
from pricetime.server.handoff.facts import Facts
from pricetime.server.handoff.mail import Mail
from pricetime.server.publishing.encoder import Encoder
from pricetime.server.publishing.money import Amounts, keep_transfer
from pricetime.server.publishing.writer import OrderWriter
from pricetime.server.publishing.writers import Writers
from pricetime.server.state.history import History
from pricetime.server.state.log import NO_ROWS

IDS_A_CONNECTION = 10**13  # all 64 ranges stay within a spreadsheet's 15 digits
NS_A_STEP = 10  # an answer's own time is charged as well, more lightly than the matching thread's
QUERY_NS = 30_000  # what any query costs on its way here
_encoder = Encoder()


class Reporting:
    def __init__(
        self,
        history: History,
        writers: Writers,
        listings: list[Listing],
        amounts: Amounts,
        mail: Mail,
    ) -> None:
        self._history, self._writers, self._listings, self._mail = history, writers, listings, mail
        self._amounts = amounts
        self._by_serial: dict[int, OrderWriter] = {}
        self._leaving: WeakValueDictionary[tuple[int, int], OrderWriter] = WeakValueDictionary()
        self.handlers: dict[int, Callable[[Records], object]] = {
            Notice.LOGGED_IN: self._logged_in,
            Notice.LOGGED_OUT: self._logged_out,
            Notice.ORDERS_END: self._answer,
            Notice.DEPTH_END: self._answer,
            Notice.BALANCES_END: self._answer,
            Notice.TRANSFER: self._transferred,
            Notice.SETTLED: lambda _: None,  # only exports tell of it
            Notice.MARK: self._reply,
            Notice.CHARGE: self._charged,
            Notice.CONNECTION_FREED: self._freed,
            Notice.ACCOUNT_CLOSED: self._closed,
        }

    def _logged_in(self, notice: Records) -> None:
        login = LoggedInNotice.read(notice)
        account, connection = login.account, login.connection
        reports = self._history.account(account)
        reports.done[connection] = done = login.requests
        reports.acks.setdefault(connection, reports.next - 1)
        if not self._mail.logins:  # a login in the journal's past
            return
        handover = self._mail.logins.popleft()
        for old in [each for each in reports.readers if each.connection == connection]:
            self._see_off(account, old)
        writer = self._by_serial[handover.serial] = OrderWriter(
            handover, reports, connection, self._amounts
        )
        reports.readers.append(writer)
        self._writers.all.add(writer)
        self._writers.mark(writer)
        wanted = handover.wanted_seq or reports.next
        if wanted > reports.next:
            text = f"report {wanted} was asked for, but the venue's next is {reports.next}"
            self._writers.dismiss(writer, Goodbye(Reason.SESSION_LOST, text))
            return

        reports.acks[connection] = min(reports.acks[connection], wanted - 1)
        writer.cursor = max(wanted, reports.first)
        writer.told = 0 if handover.wanted_seq else done
        start = VERSION, handover.session, done + 1, wanted, *self._writers.timing_ms
        id_base = UNNAMED_ID_BASE + connection * IDS_A_CONNECTION
        next_transfer = min(handover.wanted_transfer or NEVER, reports.transfers.next)
        writer.put(frame([Welcome(*start, self._listings, id_base, next_transfer)]), before=0)
        if wanted < reports.first:
            writer.put(frame([Gap(wanted, reports.first)]), before=0)
            self._mail.to_network.post(
                GetOrdersCommand(account=account, serial=handover.serial).pack()
            )
        self._tell_transfers(writer, next_transfer)

    def _transferred(self, notice: Records) -> None:
        if not (transfer := TransferNotice.read(notice)).of_fees:
            reports = self._history.account(transfer.account)
            keep_transfer(reports, notice)
            for writer in reports.readers:
                self._tell_transfers(writer, reports.transfers.next - 1)

    def _tell_transfers(self, writer: OrderWriter, start: int) -> None:
        if writer.handover.wants_money:
            for next_seq, data in self._amounts.transfers(writer.reports, start):
                writer.put(data, before=next_seq)
            self._writers.mark(writer)

    def _logged_out(self, notice: Records) -> None:
        logout = LoggedOutNotice.read(notice)
        if writer := self._by_serial.get(logout.serial):
            self._see_off(logout.account, writer)

    def _freed(self, notice: Records) -> None:
        freed = ConnectionFreedNotice.read(notice)
        self._history.account(freed.account).acks.pop(freed.connection, None)

    def _closed(self, notice: Records) -> None:
        self._history.close(AccountClosedNotice.read(notice).account)

    def _charged(self, notice: Records) -> None:
        charge = ChargeNotice.read(notice)
        asker = self._by_serial.get(abs(charge.serial))
        if asker or not charge.serial:
            self._charge(asker.handover.payer if asker else charge.account, charge.steps)

    def _answer(self, notice: Records) -> None:
        end = OrdersEndNotice.read(notice)  # every kind of answer closes with these fields
        if end.serial <= 0:  # part of what a reply will read
            self._history.answer.extend(np.array([notice]))
            return
        writer, parts = self._by_serial.get(end.serial), self._history.answer.take()
        if writer is None:
            return
        began_ns, query, seq = time.thread_time_ns(), end.query, writer.log.next - 1
        if notice["event"] == Notice.ORDERS_END:
            for rows in parts:
                writer.put(_encoder.open_orders(rows))
            writer.put(frame([OrdersEnd(query, seq)]))
        elif not notice["instrument"]:
            writer.put(frame([Depth(query, seq, 0, 0, 0, [], [], None, None, 0)]))
        else:
            book = DepthView.from_rows(np.concatenate([*parts, np.array([notice])]))
            heading = query, seq, int(notice["instrument"]), book.seq, book.phase
            indication = book.indicative_tick, book.indicative_volume
            writer.put(frame([Depth(*heading, book.bids, book.asks, book.last_tick, *indication)]))
        self._answered(writer, began_ns)

    def _reply(self, notice: Records) -> None:
        rows = np.concatenate([NO_ROWS, *self._history.answer.take()])
        if writer := self._by_serial.get(MarkNotice.read(notice).serial):
            began_ns = time.thread_time_ns()
            reply = writer.handover.replies.popleft()
            for message in reply(Facts(rows, writer.log.next - 1, self._history)):
                writer.put(frame([message]))
            self._answered(writer, began_ns)

    def _answered(self, writer: OrderWriter, began_ns: int) -> None:
        spent_ns = time.thread_time_ns() - began_ns + QUERY_NS
        self._charge(writer.handover.payer, spent_ns // NS_A_STEP)
        self._writers.mark(writer)

    def _charge(self, payer: int, steps: int) -> None:
        self._mail.charges[payer] = self._mail.charges.get(payer, 0) + steps

    def _see_off(self, account: int, writer: OrderWriter) -> None:
        """One at a time, or an account could fill the port with connections that read nothing."""
        if earlier := self._leaving.get((account, writer.connection)):
            self._writers.flush()
            self._writers.close(earlier)
        self._leaving[account, writer.connection] = self._by_serial.pop(writer.handover.serial)
        writer.reports.readers.remove(writer)
        self._writers.dismiss(writer, writer.handover.farewell)
