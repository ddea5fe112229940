"""A server's life: recover or follow, serve, drain."""

import asyncio
import concurrent.futures
import gc
import logging
import ssl
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, cast

from pricetime.config.schema import Config
from pricetime.engine.controls import Control
from pricetime.engine.records import Records
from pricetime.engine.settings import command
from pricetime.protocol.messages import Goodbye, Listing, Reason
from pricetime.server.handoff.tls import server_context
from pricetime.server.journal import Deposed, Journal, JournalError, open_journal
from pricetime.server.monitoring.http_port import Health
from pricetime.server.network.listeners import Ports
from pricetime.server.network.operating.access import Access, hash_token, new_token
from pricetime.server.network.operating.opening import check_config, opening_commands
from pricetime.server.pipeline import Pipeline
from pricetime.server.state.directory import KeyNote
from pricetime.server.state.replaying import prepare
from pricetime.server.state.snapshots import State, load_newest
from pricetime.server.waiting import finishes, in_thread, until

log = logging.getLogger(__name__)

ROUND_S = 0.2  # timeouts and snapshots are looked at this often
DIGEST_S = 5.0  # between the hashes that followers compare; each takes a pass over the orders
DRAIN_S = 5.0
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


async def serve(config: Config, stop: asyncio.Event, hooks: Hooks, *, relay: bool = False) -> None:
    """Runs until `stop` is set. A server that loses its place in the log starts over."""
    while not stop.is_set():
        try:
            await _serve_once(config, stop, hooks, relay)
        except Deposed as error:
            log.warning("starting over as a follower: %s", error)
        else:
            return
        await asyncio.sleep(ROUND_S)  # the loop lets go of the old connections
        gc.collect()  # the old books lie in cycles, and should go before the new are loaded


async def _serve_once(config: Config, stop: asyncio.Event, hooks: Hooks, relay: bool) -> None:
    access, tls = Access(config), server_context(config.server)
    opening = in_thread(partial(open_journal, config.journal, read_only=relay))
    if not await finishes(opening, stop):
        return
    journal = opening.result()
    with ExitStack() as cleanup:
        cleanup.callback(_close_quietly, journal)
        loading = in_thread(partial(load_newest, journal, config.limits))
        if not await finishes(loading, stop):
            return
        check_config(config, loading.result().directory)
        service = Service(config, journal, loading.result(), access, tls, hooks, relay)
        cleanup.callback(service.close)
        await service.run(stop)
        journal.close()


class Service:
    def __init__(
        self,
        config: Config,
        journal: Journal,
        state: State,
        access: Access,
        tls: ssl.SSLContext | None,
        hooks: Hooks,
        relay: bool,
    ) -> None:
        self._config, self._journal, self._hooks, self._relay = config, journal, hooks, relay
        self._role = "starting"
        self._requests = [0, 0, 0]  # how many had come, at each of the latest rounds
        self._position = state.position
        self._pipeline = pipeline = Pipeline(state, journal, config)
        self._ports = Ports(config, pipeline, access, tls)
        self._taking: concurrent.futures.Future[None] | None = None
        roles = {role: partial(lambda role: self._role == role, role) for role in ROLES}
        pipeline.metrics.gauges("role", "1 for this server's role", "role", {**roles})
        pipeline.start()

    async def run(self, stop: asyncio.Event) -> None:
        failure = self._pipeline.failure
        # A fault in the network thread may leave a request half taken, so it is fatal too.
        asyncio.get_running_loop().set_exception_handler(self._on_loop_error)
        running = asyncio.ensure_future(self._start_and_look_after())
        try:
            if await finishes(running, stop, failure):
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
        self._ports.stop_listening()
        self._pipeline.publisher.stop()
        _close_quietly(self._journal)
        self._pipeline.stop()
        if self._taking:
            self._taking.cancel()  # it may be waiting for threads that have now stopped
        asyncio.get_running_loop().set_exception_handler(None)
        self._ports.abort_connections()

    async def _start_and_look_after(self) -> None:
        await self._ports.listen_for_http(self._health)
        if self._journal.replicated:
            # So that they hear at once that they must look elsewhere.
            await self._ports.listen_for_clients(orders=not self._relay)
        following = in_thread(partial(self._follow, asyncio.get_running_loop()))
        try:
            while not (await asyncio.wait([following], timeout=ROUND_S))[0]:
                self._look_after()
        finally:
            following.cancel()
        following.result()
        await self._become_primary()
        while True:
            await asyncio.sleep(ROUND_S)
            self._look_after()
            await self._keep_records()

    def _look_after(self) -> None:
        self._journal.check()
        self._pipeline.trouble()
        self._ports.look_after(time.monotonic())

    async def _keep_records(self) -> None:
        pipeline, config = self._pipeline, self._config.journal
        if config.data or config.url:
            age_s = time.monotonic() - pipeline.snapshotter.began_s
            overdue = age_s > SNAPSHOT_S
            await pipeline.snapshot_after(1 if overdue else config.snapshot_commands)
        if self._journal.replicated:
            # A relay's auction indications need the time, until a round after the last request.
            self._requests = [*self._requests[1:], pipeline.gateway.intake.requests]
            if self._requests[0] != self._requests[-1]:
                pipeline.gateway.tick()
            pipeline.digest_every(DIGEST_S)

    def _follow(self, loop: asyncio.AbstractEventLoop) -> None:
        """Reads the next batch while the last one is matched."""
        for commands in self._journal.follow(self._position):
            if self._taking:
                self._taking.result()
            self._taking = asyncio.run_coroutine_threadsafe(self._take(commands), loop)
        if self._taking:
            self._taking.result()

    async def _take(self, commands: Records) -> None:
        pipeline = self._pipeline
        if prepare(commands, pipeline.directory):
            check_config(self._config, pipeline.directory)
        if len(commands):
            self._position += len(commands)
            pipeline.gateway.submit(commands)
            await pipeline.gateway.accepted()
        caught_up = not self._journal.lag and pipeline.directory.names.venue
        if self._role == "starting" and self._journal.replicated and caught_up:
            await pipeline.gateway.settled()
            if self._relay:
                self._ports.feed.refusal = None
            self._announce("relay" if self._relay else "standby")

    async def _become_primary(self) -> None:
        pipeline, access = self._pipeline, self._ports.orders.access
        await pipeline.gateway.settled()
        if not self._journal.replicated:
            # A taken port fails before anything is written.
            await self._ports.listen_for_clients(orders=not self._relay, start=False)
        batches = list(opening_commands(self._config, access, pipeline.directory, pipeline.market))
        if access.needs_key:
            if not pipeline.directory.names.token_hash:
                token = new_token()
                self._hooks.on_token(token)  # first, or a crash could store a token nobody has
                batches.append(pipeline.directory.write(KeyNote(hash_token(token))))
            access.use_key(cast(str, pipeline.directory.names.token_hash))
        self._ports.orders.take_over()
        pipeline.begin_writing(self._position)
        for commands in batches:
            pipeline.gateway.submit(commands)
        await pipeline.gateway.settled()
        # Only now, or an auction that ended meanwhile would fill orders of the disconnected.
        pipeline.gateway.start_clock()
        await self._ports.open()
        self._announce("primary")

    def _announce(self, role: str) -> None:
        self._role = role
        log.info("serving as %s, from command %d", role, self._position)
        listings = list(self._pipeline.directory.names.listings)
        is_open = self._ports.orders.access.is_open
        self._hooks.on_serving(Serving(role, self._ports.numbers(), listings, is_open))

    async def _drain(self) -> None:
        """Answers all that has been read, and waits a while for the answers to be taken."""
        goodbye = Goodbye(Reason.SHUTDOWN, "the server is stopping")
        pipeline, deadline_s = self._pipeline, time.monotonic() + DRAIN_S
        self._ports.admit_no_more(goodbye)
        connections = self._ports.traders()
        for trader in connections:
            trader.drain()
        await until(lambda: all(trader.is_drained() for trader in connections), deadline_s)
        if self._role == "primary":
            pipeline.gateway.submit(command(Control.LOGOUT_ALL))
        for trader in connections:
            trader.end(goodbye)
        with suppress(TimeoutError):
            await asyncio.wait_for(pipeline.gateway.settled(), DRAIN_S)
        for connection in list(self._ports.feed.members):
            connection.end(goodbye)
        await until(self._ports.is_vacated, time.monotonic() + DRAIN_S)
        if self._role == "primary" and self._config.journal.data and not self._journal.replicated:
            await pipeline.snapshot_after(PARTING_SNAPSHOT_COMMANDS)
            await until(lambda: not pipeline.snapshotter.busy, time.monotonic() + 60)
        pipeline.gateway.stop_clock()
        with suppress(TimeoutError):
            await asyncio.wait_for(pipeline.gateway.settled(), 1)

    def _health(self) -> Health:
        trouble = self._pipeline.trouble() or ("starting" if self._role == "starting" else None)
        return Health(trouble or "ok", self._role, self._journal.lag)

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
