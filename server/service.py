"""A server's life: recover or follow, serve, drain."""

import asyncio
import concurrent.futures
import gc
import logging
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from pricetime.config import ConfigError
from pricetime.config.schema import Config
from pricetime.engine.connections import sessions
from pricetime.engine.records import Records
from pricetime.protocol.messages import Goodbye, Listing, Reason
from pricetime.server.errors import ServerError
from pricetime.server.handoff.tls import server_context
from pricetime.server.journal import Deposed, Journal, JournalError, open_journal
from pricetime.server.monitoring.http_port import Health
from pricetime.server.monitoring.metrics import Metrics
from pricetime.server.network.front import Front
from pricetime.server.network.operating.access import check_tokens
from pricetime.server.network.operating.operations import Operations
from pricetime.server.network.seats import Seats
from pricetime.server.pipeline import MATCHING_STUCK, Pipeline
from pricetime.server.state.replaying import prepare
from pricetime.server.state.snapshots import State, load_newest
from pricetime.server.waiting import finishes, in_thread, until

log = logging.getLogger(__name__)

ROUND_S = 0.2  # timeouts and snapshots are looked at this often
DIGEST_S = 5.0  # between the hashes that followers compare; each takes a pass over the orders
PARTING_SNAPSHOT_COMMANDS = 1_000_000  # fewer replay faster than a snapshot is written
# Also by time, since small records are slow to read, above all from a stream.
SNAPSHOT_S = 600.0
ROLES = ("starting", "primary", "standby", "relay")


@dataclass(frozen=True)
class Serving:
    """What a server tells its operator when it takes up a role."""

    role: str
    ports: dict[str, int]
    listings: list[Listing]
    is_open: bool


@dataclass(frozen=True)
class Hooks:
    on_serving: Callable[[Serving], None]
    on_token: Callable[[str], None]  # the only place where a new token ever goes
    load_config: Callable[[], Config] | None = None


@dataclass
class Brief:
    """What the command line has told the server. It outlasts a start over."""

    config: Config
    hooks: Hooks
    relay: bool
    stop: asyncio.Event
    reload: asyncio.Event
    reloads: int | None = None  # how many the journal held when `config` was read


async def serve(
    config: Config,
    stop: asyncio.Event,
    hooks: Hooks,
    *,
    relay: bool = False,
    reload: asyncio.Event | None = None,
) -> None:
    """Runs until `stop` is set. A server that loses its place in the log starts over."""
    brief = Brief(config, hooks, relay, stop, reload or asyncio.Event())
    # Their mistakes are named before the journal is touched.
    check_tokens(config)
    server_context(config.server)
    while not stop.is_set():
        try:
            await _serve_once(brief)
        except Deposed as error:
            log.warning("starting over as a follower: %s", error)
        else:
            return
        await asyncio.sleep(ROUND_S)  # the loop lets go of the old connections
        gc.collect()  # the old books lie in cycles, and should go before the new are loaded


async def _serve_once(brief: Brief) -> None:
    opening = in_thread(partial(open_journal, brief.config.journal, read_only=brief.relay))
    if not await finishes(opening, brief.stop):
        return
    journal = opening.result()
    with ExitStack() as cleanup:
        cleanup.callback(_close_quietly, journal)
        loading = in_thread(partial(load_newest, journal, brief.config.limits))
        if not await finishes(loading, brief.stop):
            return
        service = Service(brief, journal, loading.result())
        cleanup.callback(service.close)
        await service.run()
        journal.close()


class Service:
    def __init__(self, brief: Brief, journal: Journal, state: State) -> None:
        self._brief, self._journal, self._state = brief, journal, state
        self._role = "starting"
        self._requests = [0, 0, 0]  # how many had come, at each of the latest rounds
        self._position = state.position
        self._taking: concurrent.futures.Future[None] | None = None
        config, directory, metrics = brief.config, state.directory, Metrics()
        self._pipeline = pipeline = Pipeline(state, journal, config, metrics)
        self._sequencer = sequencer = pipeline.sequencer
        self._seats = seats = Seats(directory, sequencer.submit, pipeline.mail.charges)
        self._operations = operations = Operations(
            config,
            directory,
            state.market,
            sequencer.submit,
            seats.end_connections,
            on_token=brief.hooks.on_token,
            on_reload=self._reload,
        )
        operations.connections = seats.connected
        operations.check()
        self._front = Front(
            config, sequencer, pipeline.mail, seats, operations, directory.names, metrics
        )
        self._front.use_certificate(server_context(config.server))
        roles = {role: partial(lambda role: self._role == role, role) for role in ROLES}
        metrics.gauges("role", "1 for this server's role", "role", {**roles})
        pipeline.start()

    async def run(self) -> None:
        failure = self._pipeline.failure
        # A fault in the network thread may leave a request half taken, so it is fatal too.
        asyncio.get_running_loop().set_exception_handler(self._on_loop_error)
        running = asyncio.ensure_future(self._start_and_look_after())
        try:
            if await finishes(running, self._brief.stop, failure):
                running.result()
        finally:
            running.cancel()
        if not failure.done():
            draining = asyncio.ensure_future(self._drain())
            await asyncio.wait([draining, failure], return_when=asyncio.FIRST_COMPLETED)
            draining.cancel()
        if failure.done():
            failure.result()

    def close(self) -> None:
        self._front.listeners.close()
        self._pipeline.stop()
        if self._taking:
            self._taking.cancel()  # it may be waiting for threads that have now stopped
        asyncio.get_running_loop().set_exception_handler(None)
        self._front.close()

    async def _start_and_look_after(self) -> None:
        await self._front.listen_for_http(self._health)
        if self._journal.replicated:
            # So that they hear at once that they must look elsewhere.
            await self._front.take_ports(orders=not self._brief.relay)
            await self._front.listeners.start()
        starting = asyncio.ensure_future(self._follow_and_lead())
        try:
            while not (await asyncio.wait([starting], timeout=ROUND_S))[0]:
                self._look_after()
        finally:
            starting.cancel()
        starting.result()
        while True:
            await asyncio.sleep(ROUND_S)
            self._look_after()
            self._operations.look_after()
            await self._keep_records()

    def _look_after(self) -> None:
        stuck = self._pipeline.trouble()
        if stuck == MATCHING_STUCK:
            self._journal.resign()
        elif not stuck and self._role == "primary":
            self._journal.vouch()
        self._journal.check()
        if self._role == "standby":
            self._operations.watch_primary()
        elif self._role == "relay":
            trouble = self._journal.trouble() or stuck
            refusal = Goodbye(Reason.NOT_PRIMARY, f"this relay is behind: {trouble}")
            self._front.serve_feed(refusal if trouble else None)
        self._front.look_after(time.monotonic())
        if self._brief.reload.is_set() and self._role != "starting":
            self._brief.reload.clear()
            try:
                self._reload()
            except (ConfigError, ServerError) as error:
                log.error("the reload failed, and trading goes on: %s", error)

    def _reload(self) -> None:
        """The certificate first, so that a mistake in the configuration cannot delay a renewal."""
        brief = self._brief
        if tls := server_context(brief.config.server):
            self._front.use_certificate(tls)
            log.info("the server has read its certificate again")
        if brief.hooks.load_config:
            config = brief.hooks.load_config()
            self._operations.reload(config)
            brief.config, brief.reloads = config, self._state.directory.names.reloads

    async def _keep_records(self) -> None:
        pipeline, config = self._pipeline, self._brief.config.journal
        if config.data or config.url:
            overdue = time.monotonic() - pipeline.snapshotter.began_s > SNAPSHOT_S
            await pipeline.snapshot_after(1 if overdue else config.snapshot_commands)
        if self._journal.replicated:
            # A relay's auction indications need the time, until a round after the last request.
            self._requests = [*self._requests[1:], pipeline.intake.requests]
            if self._requests[0] != self._requests[-1]:
                pipeline.alarm.tick()
            pipeline.digest_every(DIGEST_S)

    async def _follow_and_lead(self) -> None:
        await in_thread(partial(self._follow, asyncio.get_running_loop()))
        await self._sequencer.settled()
        if not self._journal.replicated:
            await self._front.take_ports(orders=True)  # before anything is written
        brief, reloads = self._brief, self._state.directory.names.reloads
        if brief.reloads is not None and brief.reloads < reloads:
            brief.config = self._operations.take_up_reload()
        brief.reloads = reloads
        batches = list(self._operations.opening())
        self._seats.take_over(sessions(self._state.market))
        self._pipeline.begin_writing(self._position)
        for commands in batches:
            self._sequencer.submit(commands)
        await self._sequencer.settled()
        # Only now, or an auction that ended meanwhile would fill orders of the disconnected.
        self._pipeline.alarm.start(self._operations.now_ns)
        await self._front.open()
        self._announce("primary")

    def _follow(self, loop: asyncio.AbstractEventLoop) -> None:
        """Reads the next batch while the last one is matched."""
        for commands in self._journal.follow(self._position):
            if self._taking:
                self._taking.result()
            self._taking = asyncio.run_coroutine_threadsafe(self._take(commands), loop)
        if self._taking:
            self._taking.result()

    async def _take(self, commands: Records) -> None:
        directory = self._state.directory
        if prepare(commands, directory):
            self._operations.check()
        if len(commands):
            self._position += len(commands)
            self._sequencer.submit(commands)
            await self._sequencer.accepted()
        caught_up = not self._journal.lag and directory.names.venue
        if self._role == "starting" and self._journal.replicated and caught_up:
            await self._sequencer.settled()
            if self._brief.relay:
                self._front.serve_feed(None)
            self._announce("relay" if self._brief.relay else "standby")

    def _announce(self, role: str) -> None:
        self._role = role
        if self._brief.reloads is None:
            self._brief.reloads = self._state.directory.names.reloads
        log.info("serving as %s, from command %d", role, self._position)
        listings = list(self._state.directory.names.listings)
        ports = self._front.listeners.numbers()
        self._brief.hooks.on_serving(Serving(role, ports, listings, self._operations.is_open))

    async def _drain(self) -> None:
        pipeline, primary = self._pipeline, self._role == "primary"
        await self._front.drain(primary=primary)
        if primary and self._brief.config.journal.data and not self._journal.replicated:
            await pipeline.snapshot_after(PARTING_SNAPSHOT_COMMANDS)
            await until(lambda: not pipeline.snapshotter.busy, time.monotonic() + 60)
        pipeline.alarm.stop()
        with suppress(TimeoutError):
            await asyncio.wait_for(self._sequencer.settled(), 1)

    def _health(self) -> Health:
        trouble = self._pipeline.trouble() or self._journal.trouble() or self._operations.trouble()
        status = trouble or ("starting" if self._role == "starting" else "ok")
        return Health(status, self._role, self._journal.lag)

    def _on_loop_error(self, _: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
        error = context.get("exception")
        if error is None or isinstance(error, OSError) or "future" in context:
            log.debug("%s: %s", context["message"], error)  # one connection's trouble
        else:
            self._pipeline.fail(error)


def _close_quietly(journal: Journal) -> None:
    """On the way out with another error, which is the one worth reporting."""
    with suppress(JournalError):
        journal.close()
