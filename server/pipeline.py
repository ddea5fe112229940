"""The three threads and the two rings between them."""

import asyncio
import os
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from pricetime.config.schema import Config
from pricetime.engine.commands import DigestCommand, VerifyCommand
from pricetime.engine.controls import DIGEST_VERSION, NEVER, Notice
from pricetime.engine.notices import DigestedNotice, VerifiedNotice
from pricetime.engine.records import Records
from pricetime.engine.ring import Ring
from pricetime.server.errors import ServerError
from pricetime.server.handoff.handover import Handover
from pricetime.server.handoff.mail import Mail, Mailbox
from pricetime.server.handoff.rings import Rings
from pricetime.server.handoff.snapshotter import Snapshotter
from pricetime.server.journal import Journal, JournalError
from pricetime.server.matching.matcher import Matcher
from pricetime.server.monitoring.metrics import Metrics, Totals
from pricetime.server.network.alarm import Alarm
from pricetime.server.network.intake import Intake
from pricetime.server.network.sequencer import Sequencer
from pricetime.server.publishing.publisher import Publisher
from pricetime.server.publishing.thrift import Thrift
from pricetime.server.state.snapshots import State

STUCK_S = 5.0
MATCHING_STUCK = "matching is stuck"


class Pipeline:
    def __init__(self, state: State, journal: Journal, config: Config, metrics: Metrics) -> None:
        self._loop = asyncio.get_running_loop()
        self.failure: asyncio.Future[None] = self._loop.create_future()
        self._config, self._journal, self._metrics = config, journal, metrics
        self._rings = rings = Rings(config.server.busy_poll_us)
        self._offset = state.position  # a command's position in the journal, less its cursor
        self._threads: list[threading.Thread] = []
        self._progress, self._progress_s = (0, 0), time.monotonic()
        self._digested_s = time.monotonic()

        wake_network = partial(self._call_soon, self._read_mail)
        self.mail = Mail(Mailbox(wake_network), Mailbox(rings.publisher.ring))
        self.intake = Intake(rings)
        self.sequencer = Sequencer(self.intake, self.mail)
        self.alarm = Alarm(self.sequencer, self.mail)
        self.snapshotter = Snapshotter(state, journal, metrics)
        # What may be in the ring, or on its way there, when memory runs out.
        state.market.headroom = 2 * rings.commands.size
        self._matcher = Matcher(
            state.market, rings, lambda cursor: self.snapshotter.add_engine(self._offset + cursor)
        )
        self._publisher = Publisher(
            rings, self.mail, state.history, journal, state.directory.names, config.limits, metrics
        )
        self._publisher.handlers |= {
            Notice.SNAPSHOT: self.snapshotter.add_history,
            Notice.DIGESTED: self._on_digest,
            Notice.VERIFIED: self._on_verdict,
        }
        state.history.on_growth = Thrift(state.history, lambda: state.market.index.count).look
        self._measure(state)

    def start(self) -> None:
        cpus = self._config.server.cpus or (None, None, None)
        for name, work, cpu in (
            ("matching", self._matcher.work, cpus[1]),
            ("publisher", self._publisher.work, cpus[2]),
        ):
            thread = threading.Thread(target=self._run, args=(work, cpu), name=name, daemon=True)
            self._threads.append(thread)
            thread.start()
        _pin(cpus[0])

    def stop(self) -> None:
        """Stops at once, and closes the journal, on which an append may be waiting."""
        self.alarm.stop()
        self._publisher.stop()
        with suppress(JournalError):  # on the way out with another error, which matters more
            self._journal.close()
        if not self.failure.cancel():
            self.failure.exception()  # or asyncio would log one that lost the race to be raised
        self._threads[1].join(STUCK_S)
        self._matcher.stop()
        self._threads[0].join(STUCK_S)
        if not self._threads[1].is_alive():
            self._publisher.close_sockets()

    def fail(self, error: BaseException) -> None:
        if not self.failure.done():
            self.failure.set_exception(error)

    def begin_writing(self, position: int) -> None:
        """From here on commands are this server's own. All earlier ones must have settled."""
        self._publisher.durable = self.intake.cursor
        self._offset = position - self.intake.cursor

    async def snapshot_after(self, commands: int) -> None:
        """Begins a snapshot if at least this many commands have come since the last."""
        position = self._offset + self.intake.cursor
        if position - self.snapshotter.position >= commands and not self.snapshotter.busy:
            await self.snapshotter.begin(self.sequencer.submit, position)

    def digest_every(self, interval_s: float) -> None:
        """One at a time, since a verdict is always on the latest hash."""
        if time.monotonic() - self._digested_s >= interval_s:
            self._digested_s = NEVER
            self.sequencer.submit(DigestCommand().pack())

    def trouble(self) -> str | None:
        """Called often, so that it can tell a matcher that is stuck from one that is busy."""
        now_s = time.monotonic()
        progress = self._matcher.cursor, self._rings.receipts.written()
        if progress != self._progress or progress[0] == self._rings.commands.written():
            self._progress, self._progress_s = progress, now_s
        if now_s - self._publisher.alive_s > STUCK_S:
            self._progress_s = now_s  # matching may only be waiting for it
            return "the publisher is stuck, or the journal cannot write"
        return MATCHING_STUCK if now_s - self._progress_s > STUCK_S else None

    def _run(self, work: Callable[[], None], cpu: int | None) -> None:
        try:
            _pin(cpu)
            work()
        except BaseException as error:
            self._call_soon(self.fail, error)

    def _call_soon(self, callback: Callable[..., object], *args: object) -> None:
        """From any thread. Once the loop has closed there is nobody left to tell."""
        with suppress(RuntimeError):
            self._loop.call_soon_threadsafe(callback, *args)

    def _read_mail(self) -> None:
        for letter in self.mail.to_network.take():
            if isinstance(letter, Handover):
                letter.on_closed()
            else:
                self.sequencer.submit(letter)
        if self.mail.due_ns < self.mail.alarm_ns:
            self.alarm.set()
        self.sequencer.begin_round()

    def _on_digest(self, notice: Records) -> None:
        if self.alarm.running:
            digest = DigestedNotice.read(notice).digest
            self.mail.to_network.post(VerifyCommand(digest=digest, version=DIGEST_VERSION).pack())
            self._digested_s = time.monotonic()

    def _on_verdict(self, notice: Records) -> None:
        if VerifiedNotice.read(notice).agrees:
            self._metrics.verified.inc()
        elif self._journal.replicated:
            raise ServerError(
                "this server's state differs from the primary's, so it must not serve"
            )

    def _measure(self, state: State) -> None:
        metrics, market, history, intake = self._metrics, state.market, state.history, self.intake
        metrics.registry.register(
            Totals(lambda: intake.requests, lambda: history.trades.next - 1, history.rejections)
        )
        rings = {"commands": self._rings.commands, "receipts": self._rings.receipts}
        metrics.gauges(
            "ring_occupancy_ratio",
            "How full each ring is",
            "ring",
            {name: partial(_occupancy, ring) for name, ring in rings.items()},
        )
        metrics.gauge("live_orders", "Resting orders and waiting stops", lambda: market.index.count)
        metrics.gauge(
            "pool_occupancy_ratio",
            "Live orders over limits.max_orders",
            lambda: market.index.count / market.capacity,
        )
        metrics.gauge(
            "lag_records", "Journal records yet to be followed", lambda: self._journal.lag
        )


def _occupancy(ring: Ring) -> float:
    return 1 - ring.room() / ring.size


def _pin(cpu: int | None) -> None:
    if cpu is not None:
        try:
            os.sched_setaffinity(0, {cpu})  # 0 is the calling thread
        except (AttributeError, OSError, ValueError) as error:
            raise ServerError(f"server.cpus: cannot pin a thread to CPU {cpu}: {error}") from None
