"""The three threads and the two rings between them."""

import asyncio
import os
import threading
import time
from collections.abc import Callable
from functools import partial

from pricetime.config.schema import Config
from pricetime.engine.controls import DIGEST_VERSION, NEVER, Control, Notice
from pricetime.engine.records import COMMAND, REPORT, Records
from pricetime.engine.ring import Ring
from pricetime.engine.settings import command
from pricetime.server.errors import ServerError
from pricetime.server.handoff.bell import Bell
from pricetime.server.journal import Journal
from pricetime.server.matching.matcher import Matcher
from pricetime.server.monitoring.metrics import Metrics, Totals
from pricetime.server.network.intake import Intake
from pricetime.server.network.sequencer import Gateway
from pricetime.server.publishing.publisher import Publisher
from pricetime.server.state.snapshots import Snapshotter, State

# Enough to go on taking commands through a sync of some milliseconds; more would only add delay.
COMMAND_SLOTS = 1 << 16
RECEIPT_SLOTS = 1 << 17
STUCK_S = 5.0


class Pipeline:
    def __init__(self, state: State, journal: Journal, config: Config) -> None:
        self.market, self.directory, self.journal = state.market, state.directory, journal
        self.metrics = metrics = Metrics()
        self.failure: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._config, self._ledger = config, state.ledger
        self._commands, self._receipts = Ring(COMMAND_SLOTS, COMMAND), Ring(RECEIPT_SLOTS, REPORT)
        self._bells = Bell(config.server.busy_poll_us), Bell(config.server.busy_poll_us)
        self._offset = state.position  # a command's position in the journal, less its cursor
        self._threads: list[threading.Thread] = []
        self._progress, self._progress_s = (0, 0), time.monotonic()
        self._digested_s = time.monotonic()

        self.gateway = Gateway(Intake(self._commands, self._bells[0]), state.ledger)
        self.snapshotter = Snapshotter(state, journal, metrics)
        self._matcher = Matcher(
            state.market,
            self._commands,
            self._receipts,
            *self._bells,
            lambda cursor: self.snapshotter.add_engine(self._offset + cursor),
        )
        self.publisher = Publisher(
            self._commands,
            self._receipts,
            self._bells[1],
            self._matcher,
            state.ledger,
            journal,
            self.gateway,
            state.directory.names.listings,
            config.limits,
            metrics,
        )
        self.publisher.handlers |= {
            Notice.SNAPSHOT: self.snapshotter.add_ledger,
            Notice.DIGESTED: self._on_digest,
            Notice.VERIFIED: self._on_verdict,
        }
        self._measure()

    def start(self) -> None:
        cpus = self._config.server.cpus or (None, None, None)
        for name, work, cpu in (
            ("matching", self._matcher.work, cpus[1]),
            ("publisher", self.publisher.work, cpus[2]),
        ):
            thread = threading.Thread(target=self._run, args=(work, cpu), name=name, daemon=True)
            self._threads.append(thread)
            thread.start()
        _pin(cpus[0])

    def stop(self) -> None:
        """Stops at once. The journal must be closed first if an append may be waiting."""
        self.gateway.stop_clock()
        self.publisher.stop()
        if not self.failure.cancel():
            self.failure.exception()  # or asyncio would log one that lost the race to be raised
        self._threads[1].join(STUCK_S)
        self._matcher.stop()
        self._threads[0].join(STUCK_S)
        if not self._threads[1].is_alive():
            for peer in [*self.publisher.peers.all, *self.publisher.reporting.expected.values()]:
                peer.socket.close()

    def fail(self, error: BaseException) -> None:
        if not self.failure.done():
            self.failure.set_exception(error)

    def begin_writing(self, position: int) -> None:
        """From here on commands are this server's own. All earlier ones must have settled."""
        self.publisher.durable = self.gateway.intake.cursor
        self._offset = position - self.gateway.intake.cursor

    async def snapshot_after(self, commands: int) -> None:
        """Begins a snapshot if at least this many commands have come since the last."""
        since = self._offset + self.gateway.intake.cursor - self.snapshotter.position
        if since >= commands and not self.snapshotter.busy:
            await self.snapshotter.begin(self.gateway.submit)

    def digest_every(self, interval_s: float) -> None:
        """One at a time, since a verdict is always on the latest hash."""
        if time.monotonic() - self._digested_s >= interval_s:
            self._digested_s = NEVER
            self.gateway.submit(command(Control.DIGEST))

    def trouble(self) -> str | None:
        """Called often, so that it can tell a matcher that is stuck from one that is busy."""
        now_s = time.monotonic()
        progress = self._matcher.cursor, self._receipts.written()
        if progress != self._progress or progress[0] == self._commands.written():
            self._progress, self._progress_s = progress, now_s
        if now_s - self.publisher.alive_s > STUCK_S:
            return "the publisher is stuck, or the journal cannot write"
        return "matching is stuck" if now_s - self._progress_s > STUCK_S else None

    def _run(self, work: Callable[[], None], cpu: int | None) -> None:
        try:
            _pin(cpu)
            work()
        except BaseException as error:
            self.gateway.call_soon(self.fail, error)

    def _on_digest(self, notice: Records) -> None:
        if self.gateway.primary:
            self.gateway.submit_soon(
                command(Control.VERIFY, id=int(notice["id"]), qty=DIGEST_VERSION)
            )
            self._digested_s = time.monotonic()

    def _on_verdict(self, notice: Records) -> None:
        if notice["qty"]:
            self.metrics.verified.inc()
        elif self.journal.replicated:
            raise ServerError(
                "this server's state differs from the primary's, so it must not serve"
            )

    def _measure(self) -> None:
        metrics, market, ledger = self.metrics, self.market, self._ledger
        intake = self.gateway.intake
        metrics.registry.register(
            Totals(lambda: intake.requests, lambda: ledger.trades.next - 1, ledger.rejections)
        )
        rings = {"commands": self._commands, "receipts": self._receipts}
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
            lambda: market.index.count / market.pool_size,
        )
        metrics.gauge("lag_records", "Journal records yet to be followed", lambda: self.journal.lag)


def _occupancy(ring: Ring) -> float:
    return 1 - ring.room() / ring.size


def _pin(cpu: int | None) -> None:
    if cpu is not None:
        try:
            os.sched_setaffinity(0, {cpu})  # 0 is the calling thread
        except (AttributeError, OSError, ValueError) as error:
            raise ServerError(f"server.cpus: cannot pin a thread to CPU {cpu}: {error}") from None
