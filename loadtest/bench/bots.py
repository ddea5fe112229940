"""Programs that send one order and wait for its answer, as most do."""

import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from loadtest.bench import compiled, flows, servers
from loadtest.bench.driver import await_message, connect, ordinary_frames
from loadtest.bench.results import EARLIER, TIMEOUT_S, Plan, Result, rates, times, verify
from pricetime.cli.throwaway import Throwaway
from pricetime.engine.codes import Action, Channel, Event
from pricetime.protocol import messages as wire
from pricetime.protocol.framing import frame, login_frame

BOTS, MANY_BOTS, SUBSCRIBERS = 200, 2000, 50
MOST_PER_S = 50_000  # of one bot; a run ends early if its script does
WARM_UP = 0.15  # of a run's length, before it
LOGINS_AT_ONCE = 100
UNSYNCED = ("--sync", "never")


@dataclass(frozen=True)
class Run:
    per_s: float
    p50_s: float
    p99_s: float
    generator_share: float  # of a core

    @staticmethod
    def median(runs: "tuple[Run, ...]") -> "Run":
        return Run(*map(median, zip(*(vars(run).values() for run in runs), strict=True)))


def crowd(plan: Plan) -> Iterator[Result]:
    count = plan.size(BOTS)
    trials = [partial(on_bare, plan, count), partial(on_venue, plan, count)]
    if plan.against:
        trials.append(partial(on_venue, plan, count, python=plan.against))
    bare, ours, *earlier = in_turn(plan, *trials)
    yield rates(f"{count:,} bots, journal synced", ours.per_s, "bare server", bare.per_s)
    for run in earlier:
        yield rates("The same", ours.per_s, EARLIER, run.per_s)
    yield times("Their round trip, p99", ours.p99_s, "bare server", bare.p99_s)
    shares = f"{ours.generator_share:.0%} of a core", f"bare server: {bare.generator_share:.0%}"
    yield Result("The generator's own load", *shares)


def many(plan: Plan) -> Iterator[Result]:
    few, count = plan.size(BOTS), plan.size(MANY_BOTS)
    small, large = in_turn(plan, partial(on_venue, plan, few), partial(on_venue, plan, count))
    yield rates(f"{count:,} bots", large.per_s, f"{few:,} bots", small.per_s)


def watched(plan: Plan) -> Iterator[Result]:
    count, readers = plan.size(BOTS), plan.size(SUBSCRIBERS)
    trial = partial(on_venue, plan, count)
    alone, seen = in_turn(plan, trial, partial(trial, subscribers=readers))
    what = f"{count:,} bots and {readers} subscribers to the depth"
    yield rates(what, seen.per_s, "no subscribers", alone.per_s)


def alone(plan: Plan) -> Iterator[Result]:
    trial = partial(on_venue, plan, 1)
    bare, ours = in_turn(plan, partial(on_bare, plan, 1), partial(trial, *UNSYNCED))
    yield times("One bot's round trip, not synced, p50", ours.p50_s, "bare server", bare.p50_s)
    yield times("The same, p99", ours.p99_s, "bare server", bare.p99_s)


def synced(plan: Plan) -> Iterator[Result]:
    bare = partial(on_bare, plan, 1, plan.folder / "bare.log")
    theirs, ours = in_turn(plan, bare, partial(on_venue, plan, 1))
    baseline = "bare server with a sync"
    yield times("One bot's round trip, synced, p50", ours.p50_s, baseline, theirs.p50_s)
    yield times("The same, p99", ours.p99_s, baseline, theirs.p99_s)


def in_turn(plan: Plan, *trials: Any) -> list[Run]:
    rounds = [[trial() for trial in trials] for _ in range(plan.runs)]
    return [Run.median(runs) for runs in zip(*rounds, strict=True)]


def on_bare(plan: Plan, count: int, *synced: Path) -> Run:
    generator, script = compiled.generator(), script_for(plan.seconds, count, bare=True)
    with servers.bare(*synced) as port, ExitStack() as stack:
        bots = [generator.Bot(connect(stack, port).fileno(), script) for _ in range(count)]
        return measure(plan, bots, [])


def on_venue(
    plan: Plan, count: int, *options: str, subscribers: int = 0, python: str = sys.executable
) -> Run:
    with servers.venue(plan.folder, *options, python=python) as server:
        return trade(plan, server, count, subscribers)


def trade(plan: Plan, server: Throwaway, count: int, subscribers: int = 0) -> Run:
    with ExitStack() as stack:
        readers = [_subscribe(stack, server.feed_port) for _ in range(subscribers)]
        bots = log_in(stack, server.port, count, script_for(plan.seconds, count))
        run = measure(plan, bots, readers)
        _check_totals(bots, readers)
    return run


@cache
def script_for(seconds: float, count: int, *, bare: bool = False) -> Any:
    commands = flows.quoting(int(seconds * (1 + WARM_UP) * MOST_PER_S / count**0.6) + flows.LAP)
    events = np.where(commands["action"] == Action.CANCEL, Event.CANCELLED, Event.ACCEPTED)
    frames, ids = ordinary_frames(commands, 1), commands["id"].astype(np.int64)
    return compiled.generator().Script(frames, events * (not bare), ids)


def log_in(stack: ExitStack, port: int, count: int, script: Any) -> list[Any]:
    bots = []
    for first in range(0, count, LOGINS_AT_ONCE):
        numbers = range(first, min(first + LOGINS_AT_ONCE, count))
        connections = [connect(stack, port) for _ in numbers]
        for number, connection in zip(numbers, connections, strict=True):
            connection.sendall(login_frame(wire.Login(wire.VERSION, f"bot{number}")))
        for connection in connections:
            await_message(connection, wire.Welcome)
            bots.append(compiled.generator().Bot(connection.fileno(), script))
    return bots


def measure(plan: Plan, bots: list[Any], subscribers: list[Any]) -> Run:
    drive = compiled.generator().drive
    drive(bots, subscribers, plan.seconds * WARM_UP)
    start_s, start_cpu_s = time.perf_counter(), time.thread_time()
    trips_ns = drive(bots, subscribers, plan.seconds)
    time_s, cpu_s = time.perf_counter() - start_s, time.thread_time() - start_cpu_s
    return Run(len(trips_ns) / time_s, *np.percentile(trips_ns, (50, 99)) / 1e9, cpu_s / time_s)


def _subscribe(stack: ExitStack, port: int) -> Any:
    connection = connect(stack, port)
    connection.sendall(frame([wire.FeedLogin(wire.VERSION), wire.SubscribeBook(1, Channel.DEPTH)]))
    messages = await_message(connection, wire.BookReady)
    seq = next(message.seq for message in messages if type(message) is wire.BookStart)
    return compiled.generator().Subscriber(connection.fileno(), seq)


def _check_totals(bots: list[Any], subscribers: list[Any]) -> None:
    """Each lap makes one trade, and each request changes one level of the book."""
    catch_up, end_s = compiled.generator().catch_up, time.monotonic() + TIMEOUT_S
    fills = 2 * sum(bot.answered // flows.LAP for bot in bots)
    while sum(bot.fills for bot in bots) < fills and time.monotonic() < end_s:
        catch_up(bots)
    verify(sum(bot.fills for bot in bots) == fills, "the fills do not add up")
    updates = sum(bot.answered for bot in bots)
    while any(each.seq < updates for each in subscribers) and time.monotonic() < end_s:
        catch_up(subscribers)
    verify(all(each.seq == updates for each in subscribers), "the depth has not every change")
