"""The publisher thread: makes commands durable, and only then lets their receipts out."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable
from typing import Protocol

import cython
import numpy as np

from pricetime.config.schema import LimitsConfig
from pricetime.engine.records import Records
from pricetime.protocol.framing import frame
from pricetime.protocol.messages import Listed, Listing
from pricetime.server.journal import Journal
from pricetime.server.monitoring.metrics import Metrics
from pricetime.server.publishing.feed import Broadcast
from pricetime.server.publishing.reporting import Reporting

if not cython.compiled:
    from pricetime.engine.controls import NEVER, Notice
    from pricetime.engine.ring import Ring
    from pricetime.server.handoff.bell import Bell
    from pricetime.server.matching.matcher import Matcher
    from pricetime.server.publishing.writers import Peers
    from pricetime.server.state.history import Ledger
    from pricetime.server.system import monotonic_ns


class Network(Protocol):
    """What the publisher may ask of the network thread. Each call is safe from any thread."""

    starved: bool
    alarm_ns: int

    def wake(self) -> None: ...
    def submit_soon(self, commands: Records) -> None: ...
    def ask_for_orders(self, account: int, connection: int) -> None: ...


class Publisher:
    def __init__(
        self,
        commands: Ring,
        receipts: Ring,
        bell: Bell,
        matcher: Matcher,
        ledger: Ledger,
        journal: Journal,
        network: Network,
        listings: list[Listing],
        limits: LimitsConfig,
        metrics: Metrics,
    ) -> None:
        self._commands, self._receipts = commands, receipts
        self._bell, self._matcher = bell, matcher
        self._ledger, self._journal = ledger, journal
        self._network, self._metrics = network, metrics
        self._all_listings = listings  # the network thread's, which may be ahead of the journal
        self._listings = list(listings)
        self._round_s = min(limits.heartbeat_s / 4, 0.25)
        self._posts: deque[Callable[[], object]] = deque()  # a few for each connection at most
        self._stopping = False
        self.durable = NEVER  # commands in the journal; while following it, all of them are
        self.alive_s = time.monotonic()
        self.peers = Peers(self._bell, limits, metrics)
        self.reporting = Reporting(ledger, self.peers, self._listings, network.ask_for_orders)
        self._owners = self.reporting.owners
        self.feed = Broadcast(ledger, self.peers, limits, self._listings, network.submit_soon)
        self.peers.on_close = self.feed.leave
        self.handlers: dict[int, Callable[[Records], object]] = {
            Notice.LOGGED_IN: self.reporting.logged_in,
            Notice.LOGGED_OUT: self.reporting.logged_out,
            Notice.ORDERS_END: self.reporting.answer,
            Notice.DEPTH_END: self.reporting.answer,
            Notice.SHOW_END: self.feed.shown,
            Notice.LISTED: self._announce,
        }

    def post(self, job: Callable[[], object]) -> None:
        """Has the publisher thread run `job`."""
        self._posts.append(job)
        self._bell.ring()

    def stop(self) -> None:
        self._stopping = True
        self.post(lambda: None)

    def work(self) -> None:
        round_due_s = feed_due_s = 0.0
        while not self._stopping:
            self._wait(min(round_due_s, feed_due_s) - self.alive_s)
            if self.peers.ready:
                self.peers.flush_ready()
            end = self._receipts.written()
            if end != self._receipts.consumed():
                self._publish(end)
            for _ in range(len(self._posts)):
                self._posts.popleft()()
            self.alive_s = now_s = time.monotonic()
            feed_due_s = self.feed.flush(now_s)
            if now_s >= round_due_s:
                self.peers.look_after()
                round_due_s = now_s + self._round_s

    def _wait(self, timeout_s: float) -> None:
        self._bell.arm()
        busy = self.peers.ready or self._posts or self._receipts.room() != self._receipts.size
        self.peers.wait(0 if busy or self._bell.poll() else max(timeout_s, 0))
        self._bell.disarm()

    def _publish(self, end: int) -> None:
        """`end` was read before the commit, so every command behind it is in the commit."""
        ledger, network = self._ledger, self._network
        sync_s = self._commit()
        while (notice := ledger.file(self._receipts, end)) is not None:
            self.handlers[int(notice["event"])](notice)
        self._matcher.room_made()
        self._commands.consume(min(ledger.matched, self.durable))
        if network.starved or ledger.due_ns < network.alarm_ns:
            network.wake()
        oldest_ns = ledger.oldest_ns
        for account in ledger.take_changed_accounts():
            if (owner := self._owners.get(account)) is not None:
                self.peers.flush(owner)
        if sync_s:
            self._metrics.sync.observe(sync_s)
            if oldest_ns:
                self._metrics.latency.observe(max(time.time_ns() - oldest_ns, 0) / 1e9)

    def _commit(self) -> float:
        """One append for all that has come in, and how long it took."""
        ring, start, end = self._commands, self.durable, self._commands.written()
        if start >= end:
            return 0.0
        place, count = start % ring.size, ring.stretch(start, end)
        batch = ring.array[place : place + count]
        if start + count < end:
            halves = batch, ring.array[: end - start - count]
            # As bytes, since NumPy would copy records a field at a time.
            batch = np.concatenate([half.view(np.uint8) for half in halves]).view(batch.dtype)
        began_ns = monotonic_ns()
        self._journal.append(batch)
        self.durable = end
        return (monotonic_ns() - began_ns) / 1e9

    def _announce(self, notice: Records) -> None:
        new = self._all_listings[len(self._listings) : int(notice["instrument"])]
        if new:
            self._listings += new
            data = frame([Listed(new)])
            for peer in self.peers.all:
                peer.put(data)
            self.peers.ready |= self.peers.all
