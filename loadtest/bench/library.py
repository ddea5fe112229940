"""What one Python process gets through the client library, whose own cost is then the limit."""

import time
from collections.abc import Iterator
from functools import partial

import numpy as np
import uvloop

from loadtest.bench import servers
from loadtest.bench.driver import CHECKED, right_reports
from loadtest.bench.results import Plan, Result, rate, verify
from pricetime.clients import AsyncClient, Client


def clients(plan: Plan) -> Iterator[Result]:
    calls, arrays = plan.medians(partial(_time_calls, plan), partial(_time_arrays, plan))
    yield Result("`AsyncClient`, a pipelined call an order", rate(calls))
    yield Result("`Client.process`, in arrays", rate(arrays))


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
