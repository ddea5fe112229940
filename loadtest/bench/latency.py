"""How long an order waits for its answer, at a steady rate of orders."""

import select
import time
from collections.abc import Iterator
from pathlib import Path

import msgspec
import numpy as np

from loadtest.bench import servers
from loadtest.bench.driver import Wire, as_messages, right_reports
from loadtest.bench.results import TIMEOUT_S, Plan, Result, times, verify
from pricetime.engine.records import Records

PERCENTILES = (50, 99)
LIGHT_PER_S, HEAVY_PER_S = 1_000, 100_000
PLOTTED_PER_S = (1_000, 10_000, 30_000, 100_000, 200_000, 400_000, 600_000, 800_000)
SEND_EVERY_S = 5e-4  # what has come due meanwhile shares a frame, and its wait counts as latency


def under_load(plan: Plan) -> Iterator[Result]:
    rounds = [
        [_paced(plan, per_s) for per_s in (LIGHT_PER_S, HEAVY_PER_S)] for _ in range(plan.runs)
    ]
    light_s, heavy_s = np.median(rounds, axis=0)
    for percentile, heavy, light in zip(PERCENTILES, heavy_s, light_s, strict=True):
        what = f"The wait at {HEAVY_PER_S:,} commands/s, p{percentile}"
        yield times(what, heavy, f"at {LIGHT_PER_S:,}/s", light)
    if plan.plot:
        _plot(plan, plan.plot)


def _paced(plan: Plan, per_s: int) -> Records:
    """Times each command from when it was due, so a stall counts against all that it delays."""
    commands = plan.normal[: max(int(per_s * plan.seconds), 2)]
    encoded = [msgspec.msgpack.encode(message) for message in as_messages(commands)]
    right, answered_s, sent = right_reports(commands), np.zeros(len(commands)), 0
    with servers.venue(plan.folder) as server, Wire(server.port, 96 * len(right)) as wire:
        wire.log_in()
        start_s, send_at_s = time.perf_counter(), 0.0
        while (before := wire.answered) < len(commands):
            now_s = time.perf_counter() - start_s
            verify(now_s < TIMEOUT_S, "the server stopped answering")
            due = min(int(now_s * per_s) + 1, len(commands), sent + 4096, before + 32_768)
            if due > sent and now_s >= send_at_s:
                body = b"".join([b"\xdc", (due - sent).to_bytes(2), *encoded[sent:due]])
                wire.socket.sendall(len(body).to_bytes(4) + body)
                sent, send_at_s = due, max(due / per_s, now_s + SEND_EVERY_S)
            if select.select([wire.socket], [], [], max(send_at_s - now_s, 1e-4))[0]:
                wire.receive()
                now_s = time.perf_counter() - start_s
                wire.take_progress()
                answered_s[before : wire.answered] = now_s
        wire.check_reports(right)
    return np.percentile(answered_s - np.arange(len(commands)) / per_s, PERCENTILES)


def _plot(plan: Plan, path: Path) -> None:
    from matplotlib.figure import Figure
    from matplotlib.ticker import EngFormatter, LogLocator, NullFormatter

    runs = [[_paced(plan, per_s) for per_s in PLOTTED_PER_S] for _ in range(plan.runs)]
    figure = Figure(figsize=(7, 3.8), layout="constrained")
    axes = figure.subplots()
    for percentile, times_s in zip(PERCENTILES, np.median(runs, axis=0).T, strict=True):
        axes.loglog(PLOTTED_PER_S, times_s * 1e3, "o-", label=f"p{percentile}")
    axes.set(xlabel="ordinary commands a second", ylabel="milliseconds from due to answered")
    axes.set_title("Latency against load, journal synced")
    axes.xaxis.set_major_formatter(EngFormatter())
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.grid(which="both", alpha=0.25)
    axes.legend()
    figure.savefig(path, dpi=110)
