"""Logins, logouts and answers, for each account's connection. It runs in the publisher thread."""

from collections.abc import Callable
from weakref import WeakValueDictionary

import numpy as np

from pricetime.engine.controls import Notice
from pricetime.engine.records import Records
from pricetime.engine.views import Depth as DepthView
from pricetime.protocol.framing import frame
from pricetime.protocol.messages import (
    VERSION,
    Depth,
    Gap,
    Goodbye,
    Listing,
    OrdersEnd,
    Reason,
    Welcome,
)
from pricetime.server.publishing.encoder import Encoder
from pricetime.server.publishing.writer import Owner
from pricetime.server.publishing.writers import Peers
from pricetime.server.state.history import Ledger

REPLACED = Goodbye(Reason.REPLACED, "this account has logged in on another connection")
# Not final, since the login may be the client's own earlier attempt, arriving late.
_RESUMED = Goodbye(Reason.TIMEOUT, "this session was resumed on another connection")
_encoder = Encoder()


class Reporting:
    def __init__(
        self,
        ledger: Ledger,
        peers: Peers,
        listings: list[Listing],
        ask_for_orders: Callable[[int, int], object],
    ) -> None:
        self.expected: dict[int, Owner] = {}  # by connection, until its login has run
        self.owners: dict[int, Owner] = {}  # by account
        self._leaving: WeakValueDictionary[int, Owner] = WeakValueDictionary()  # by account
        self._ledger, self._peers, self._listings = ledger, peers, listings
        self._ask_for_orders = ask_for_orders

    def logged_in(self, notice: Records) -> None:
        account = int(notice["account"])
        owner = self.expected.pop(int(notice["id"]), None)
        if owner is None:  # a login in the journal's past
            return
        if old := self.owners.get(account):
            self._see_off(account, _RESUMED if old.session == owner.session else REPLACED)
        self.owners[account] = owner
        self._peers.all.add(owner)
        self._peers.ready.add(owner)
        log = self._ledger.account(account)
        log.done = int(notice["request"])
        wanted = owner.wanted_seq or log.next
        if wanted > log.next:
            text = f"report {wanted} was asked for, but the next that the venue has is {log.next}"
            self._peers.dismiss(owner, Goodbye(Reason.SESSION_LOST, text))
            return

        timing_ms = self._peers.timing_ms
        welcome = Welcome(VERSION, owner.session, log.done + 1, wanted, *timing_ms, self._listings)
        owner.log, owner.cursor = log, max(wanted, log.first)
        owner.told = 0 if owner.wanted_seq else log.done
        owner.put(frame([welcome]), first=True)
        if wanted < log.first:
            owner.put(frame([Gap(wanted, log.first)]), first=True)
            owner.answered -= 1  # the server's own question is not the client's
            self._ask_for_orders(account, owner.connection)

    def logged_out(self, notice: Records) -> None:
        if owner := self._owner(int(notice["account"]), int(notice["id"])):
            self._see_off(int(notice["account"]), owner.farewell)

    def answer(self, notice: Records) -> None:
        parts = self._ledger.answer.take()
        owner = self._owner(int(notice["account"]), int(notice["trade"]))
        if owner is None:
            return
        query, seq = int(notice["id"]), owner.log.next - 1
        if notice["event"] == Notice.ORDERS_END:
            for rows in parts:
                owner.put(_encoder.open_orders(rows))
            owner.put(frame([OrdersEnd(query, seq)]))
        elif not notice["instrument"]:
            owner.put(frame([Depth(query, seq, 0, 0, 0, [], [], None, None, 0)]))
        else:
            book = DepthView.from_rows(np.concatenate([*parts, np.array([notice])]))
            heading = query, seq, int(notice["instrument"]), book.seq, book.phase
            indication = book.indicative_tick, book.indicative_volume
            owner.put(frame([Depth(*heading, book.bids, book.asks, book.last_tick, *indication)]))
        owner.answered += 1
        self._peers.ready.add(owner)

    def _see_off(self, account: int, goodbye: Goodbye | None) -> None:
        """One at a time, or an account could fill the port with connections that read nothing."""
        if earlier := self._leaving.get(account):
            self._peers.flush(earlier)
            self._peers.close(earlier)
        self._leaving[account] = owner = self.owners.pop(account)
        self._peers.dismiss(owner, goodbye)

    def _owner(self, account: int, connection: int) -> Owner | None:
        owner = self.owners.get(account)
        return owner if owner and owner.connection == connection else None
