"""What one Python process gets through the client library, whose own cost is then the limit."""

import time
from collections.abc import Iterator
from functools import partial
from statistics import median

import numpy as np
import uvloop

from loadtest.bench import flows, servers
from loadtest.bench.driver import CHECKED, Wire, ordinary_frames, right_reports
from loadtest.bench.results import Plan, Result, rate, times, verify
from pricetime.clients import AsyncClient, Client

TURN = 50  # orders, each with its cancel


def clients(plan: Plan) -> Iterator[Result]:
    calls, arrays = plan.medians(partial(_time_calls, plan), partial(_time_arrays, plan))
    yield Result("`AsyncClient`, a pipelined call an order", rate(calls))
    yield Result("`Client.process`, in arrays", rate(arrays))


def round_trip(plan: Plan) -> Iterator[Result]:
    blocking, raw = np.median([_time_round_trips(plan) for _ in range(plan.runs)], axis=0)
    yield times("A blocking `Client`'s round trip, not synced, p50", blocking, "raw socket", raw)


def _time_round_trips(plan: Plan) -> tuple[float, float]:
    """The two take turns on one venue. The socket's frames are encoded beforehand."""
    commands = flows.quiet(plan.size(50) * 2 * TURN, 1 << 30)[2:]
    frames, blocking_s, raw_s = ordinary_frames(commands, 1), [], []
    with (
        servers.venue(plan.folder, "--sync", "never") as server,
        Client(f"127.0.0.1:{server.port}", account="blocking") as client,
        Wire(server.port, 128 * len(frames)) as wire,
    ):
        wire.log_in()
        for first in range(0, len(frames), 2 * TURN):
            raw_s += [wire.round_trip(data) for data in frames[first : first + 2 * TURN]]
            for _ in range(TURN):
                start_s = time.perf_counter()
                order = client.buy("S0", 1, "99")
                between_s = time.perf_counter()
                cancelled = client.cancel(order.id)
                blocking_s += [between_s - start_s, time.perf_counter() - between_s]
                verify(cancelled.status == "cancelled", "an order was not cancelled")
        wire.check_reports(right_reports(commands))
    return median(blocking_s), median(raw_s)


def _time_calls(plan: Plan) -> float:
    async def trade(port: int) -> float:
        async with AsyncClient(f"127.0.0.1:{port}", account="bench") as client:
            pairs, start_s = plan.size(150_000), time.perf_counter()
            for _ in range(pairs):
                last = client.cancel(client.buy("S0", 1, "99").id)
                await client.drain()
            verify((await last).status == "cancelled", "the last order was not cancelled")
            return 2 * pairs / (time.perf_counter() - start_s)

    with servers.venue(plan.folder) as server:
        return uvloop.run(trade(server.port))


def _time_arrays(plan: Plan) -> float:
    with (
        servers.venue(plan.folder) as server,
        Client(f"127.0.0.1:{server.port}", account="bench") as client,
    ):
        start_s = time.perf_counter()
        reports = client.process(plan.normal)
        time_s = time.perf_counter() - start_s
    right = right_reports(plan.normal)
    verify(np.array_equal(reports[CHECKED], right[CHECKED]), "the reports are not the engine's")
    return len(plan.normal) / time_s
