"""The publisher's loop: makes commands durable, and only then lets their receipts out."""

from __future__ import annotations

import time
from collections.abc import Callable

import cython
import numpy as np

from pricetime.config.schema import LimitsConfig
from pricetime.engine.records import Records
from pricetime.protocol.framing import frame
from pricetime.protocol.messages import Listed
from pricetime.server.handoff.mail import Mail
from pricetime.server.handoff.rings import Rings
from pricetime.server.journal import Journal
from pricetime.server.monitoring.metrics import Metrics
from pricetime.server.publishing.feed import Feed
from pricetime.server.publishing.money import Amounts
from pricetime.server.publishing.reporting import Reporting
from pricetime.server.state.directory import Names

if not cython.compiled:
    from pricetime.engine.controls import NEVER, Notice
    from pricetime.engine.ring import Ring
    from pricetime.server.handoff.bell import Bell
    from pricetime.server.publishing.writer import Writer
    from pricetime.server.publishing.writers import Writers
    from pricetime.server.state.history import History
    from pricetime.server.system import monotonic_ns


class Publisher:
    _stopping: bool
    _woken_at: int

    def __init__(
        self,
        rings: Rings,
        mail: Mail,
        history: History,
        journal: Journal,
        names: Names,
        limits: LimitsConfig,
        metrics: Metrics,
    ) -> None:
        self._commands: Ring = rings.commands
        self._receipts: Ring = rings.receipts
        self._bell: Bell = rings.publisher
        self._matcher: Bell = rings.matcher
        self._room: Bell = rings.room
        self._mail, self._history, self._journal, self._metrics = mail, history, journal, metrics
        self._letters = mail.to_feed.letters
        self._all_listings = names.listings  # the network thread's, which may be further on
        self._listings = list(names.listings)
        self._round_s = min(limits.heartbeat_s / 4, 0.25)
        self.durable = NEVER  # commands in the journal; while following it, all of them are
        self.alive_s = time.monotonic()
        self._writers = Writers(self._bell, limits, metrics, self._on_close)
        reporting = Reporting(history, self._writers, self._listings, Amounts(names.assets), mail)
        self._feed = Feed(history, self._writers, limits, self._listings, mail.to_network.post)
        self.handlers: dict[int, Callable[[Records], object]] = {
            **reporting.handlers,
            Notice.SHOW_END: self._feed.shown,
            Notice.LISTED: self._announce,
        }

    def stop(self) -> None:
        """From any thread."""
        self._stopping = True
        self._bell.ring()

    def close_sockets(self) -> None:
        """Once its thread has ended."""
        for handover in [*(writer.handover for writer in self._writers.all), *self._mail.logins]:
            handover.socket.close()

    def work(self) -> None:
        round_due_s = feed_due_s = 0.0
        while not self._stopping:
            self._wait(min(round_due_s, feed_due_s) - self.alive_s)
            self._writers.flush()
            end = self._receipts.written()
            if end != self._receipts.consumed():
                self._publish(end)
            if self._letters:
                for letter in self._mail.to_feed.take():
                    self._feed.read(*letter)
            self.alive_s = now_s = time.monotonic()
            feed_due_s = self._feed.flush(now_s)
            if now_s >= round_due_s:
                self._writers.look_after()
                round_due_s = now_s + self._round_s

    def _wait(self, timeout_s: float) -> None:
        self._bell.arm()
        if self._commands.written() != self._history.matched:
            self._matcher.ring()  # for those that came while this thread was busy
        busy = self._writers.ready or self._letters or self._stopping
        busy = busy or self._receipts.room() != self._receipts.size
        self._writers.wait(0 if busy or self._bell.poll() else max(timeout_s, 0))
        self._bell.disarm()

    def _publish(self, end: int) -> None:
        """`end` was read before the commit, so every command behind it is in the commit."""
        history = self._history
        sync_s = self._commit()
        while (notice := history.file(self._receipts, end)) is not None:
            self.handlers[int(notice["event"])](notice)
        self._room.ring()
        oldest_ns = history.oldest_ns
        for reports in history.take_changed_accounts():
            for writer in reports.readers:
                self._writers.mark(writer)
        self._free(min(history.matched, self.durable))
        self._writers.flush()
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

    def _free(self, cursor: int) -> None:
        """Frees the command ring, and wakes the network thread only if it waits for something."""
        mail = self._mail
        self._commands.consume(cursor)
        mail.due_ns = self._history.due_ns
        wake_at = mail.wake_at
        if self._woken_at != wake_at <= cursor or self._history.due_ns < mail.alarm_ns:
            self._woken_at = wake_at if wake_at <= cursor else 0
            mail.to_network.ring()

    def _on_close(self, writer: Writer) -> None:
        self._feed.leave(writer)
        self._mail.to_network.post(writer.handover)

    def _announce(self, notice: Records) -> None:
        new = self._all_listings[len(self._listings) : int(notice["instrument"])]
        if new:
            self._listings += new
            data = frame([Listed(new)])
            for writer in self._writers.all:
                writer.put(data)
                self._writers.mark(writer)
