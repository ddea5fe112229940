"""Memory, idling, recovery, snapshots and order files, all measured on real processes."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from loadtest.bench import flows, servers
from loadtest.bench.driver import right_reports
from loadtest.bench.results import EARLIER, Plan, Result, duration, rate, rates, verify
from loadtest.bench.servers import MB
from pricetime.cli.throwaway import Throwaway, throwaway_venue
from pricetime.clients import Client
from pricetime.engine import Action
from pricetime.engine.records import Records
from pricetime.engine.settings import command

_BOOK_BYTES = """
import os, sys
from loadtest.bench import flows, servers
from pricetime.engine import LimitOrderBook
orders, book = flows.resting(int(sys.argv[1])), LimitOrderBook()
before = servers.resident_bytes(os.getpid())
for start in range(0, len(orders), 4096):
    book.process(orders[start : start + 4096])
print(servers.resident_bytes(os.getpid()) - before)
"""


def memory(plan: Plan) -> Iterator[Result]:
    orders = plan.size(1_000_000)
    each = int(subprocess.check_output([sys.executable, "-c", _BOOK_BYTES, str(orders)])) / orders
    yield Result("Memory for a resting order", f"{each:.0f} bytes")

    (share, one), (_, many) = _idle(plan, 1), _idle(plan, 1001)
    yield Result("An idle server", f"{share:.2%} of a core, {one:.0f} MB")
    yield Result("An idle server with 1,001 instruments", f"{many:.0f} MB")

    lap, total = _lap(plan), plan.size(100_000_000)
    sizes = []
    with (
        servers.venue(plan.folder, tables="[journal]\nkeep_snapshots = 2") as server,
        _client(server) as client,
    ):
        for _ in range(max(total // len(lap), 4)):
            _send(client, lap)
            sizes.append(servers.resident_bytes(server.pid) / MB)
    # The first half fills the tape of trades, which keeps a million.
    _, _, third, fourth = (float(np.median(part)) for part in np.array_split(sizes, 4))
    figure, baseline = f"{fourth:.0f} MB in the last quarter", f"the quarter before: {third:.0f} MB"
    yield Result(f"A server over {total:,} commands", figure, baseline, fourth / third)


def _idle(plan: Plan, instruments: int) -> tuple[float, float]:
    """Its share of a core, and its megabytes, which still rise in the first seconds."""
    with servers.venue(plan.folder, instruments=instruments) as server:
        time.sleep(plan.scale)
        before_s, idle_s = servers.cpu_s(server.pid), 10 * plan.scale
        time.sleep(idle_s)
        share = (servers.cpu_s(server.pid) - before_s) / idle_s
        return share, servers.resident_bytes(server.pid) / MB


def storage(plan: Plan) -> Iterator[Result]:
    lap, laps = _lap(plan), 5
    with tempfile.TemporaryDirectory(dir=plan.folder) as folder:
        options = "--config", str(servers.write_config(Path(folder))), "--data", f"{folder}/data"
        (empty_s,) = plan.medians(partial(_time_start, options, 0))
        with throwaway_venue(*options) as server, _client(server) as client:
            for _ in range(laps):
                _send(client, lap)
            trades = servers.metric(server, "pricetime_trades_total")
        (full_s,) = plan.medians(partial(_time_start, options, trades))
    per_s = laps * len(lap) / max(full_s - empty_s, 1e-3)
    yield Result("Recovery from the journal", rate(per_s))

    orders = plan.size(1_000_000)
    (pause_s,) = plan.medians(partial(_time_pause, plan, orders))
    yield Result(f"A snapshot's pause, {orders:,} orders", duration(pause_s))


def files(plan: Plan) -> Iterator[Result]:
    whole, half = (_write_orders(plan, plan.normal[: len(plan.normal) // n]) for n in (1, 2))
    reports = len(right_reports(plan.normal))
    pythons = [sys.executable, plan.against] if plan.against else [sys.executable]
    runs = [[_replay(plan, whole, reports, each) for each in pythons] for _ in range(plan.runs)]
    (time_s, peak), *earlier = np.median(runs, axis=0)
    what, per_s = "`pricetime replay`, CSV to CSV", len(plan.normal) / time_s
    if earlier:
        yield rates(what, per_s, EARLIER, len(plan.normal) / earlier[0][0])
    else:
        yield Result(what, rate(per_s))
    half_peak = _replay(plan, half, None, sys.executable)[1]
    yield Result(
        "Its memory", f"{peak:.0f} MB", f"half the file: {half_peak:.0f} MB", peak / half_peak
    )


def _client(server: Throwaway) -> Client:
    return Client(f"127.0.0.1:{server.port}", account="bench")


def _lap(plan: Plan) -> Records:
    """Leaves the book empty, so that it can be run again and again."""
    return np.concatenate([plan.normal, command(Action.CANCEL_ALL)])


def _send(client: Client, commands: Records) -> None:
    verify(len(client.process(commands)) >= len(commands), "a command was not answered")


def _time_start(options: tuple[str, ...], trades: float) -> float:
    for snapshot in Path(options[-1]).glob("*.snapshot"):
        snapshot.unlink()
    start_s = time.perf_counter()
    with throwaway_venue(*options) as server:
        time_s = time.perf_counter() - start_s
        verify(servers.metric(server, "pricetime_trades_total") == trades, "trades were lost")
    return time_s


def _time_pause(plan: Plan, orders: int) -> float:
    journal = f"[journal]\nsnapshot_commands = {orders}"
    with servers.venue(plan.folder, tables=journal) as server, _client(server) as client:
        _send(client, flows.resting(orders))
        for _ in range(300):
            if count := servers.metric(server, "pricetime_snapshot_pause_seconds_count"):
                return servers.metric(server, "pricetime_snapshot_pause_seconds_sum") / count
            time.sleep(0.1)
    raise SystemExit("no snapshot was taken")


def _write_orders(plan: Plan, commands: Records) -> Path:
    path = plan.folder / f"orders{len(commands)}.csv"
    rows = commands[["action", "id", "side", "price", "qty", "tif"]].tolist()
    with path.open("w") as file:
        file.write("action,id,side,price,qty,tif\n")
        for action, id_, side, price, qty, tif in rows:
            add = f"add,{id_},{('buy', 'sell')[side]},{price},{qty},{('', 'ioc')[tif]}\n"
            file.write((add, f"cancel,{id_},,,,\n", f"modify,{id_},,{price},{qty},\n")[action])
    return path


def _replay(plan: Plan, orders: Path, reports: int | None, python: str) -> tuple[float, float]:
    """Seconds, start-up included, and peak megabytes."""
    config, peak = servers.write_config(plan.folder), 0
    words = [python, "-m", "pricetime.cli", "replay", str(orders), "--config", str(config)]
    with tempfile.TemporaryFile(dir=plan.folder) as output:
        start_s = time.perf_counter()
        with subprocess.Popen(words, stdout=output, stderr=subprocess.DEVNULL) as process:
            while process.poll() is None:
                peak = max(peak, servers.resident_bytes(process.pid))
                time.sleep(0.01)
        time_s = time.perf_counter() - start_s
        output.seek(0)
        rows = sum(1 for _ in output) - 1
    verify(process.returncode == os.EX_OK and reports in (None, rows), "replay lost reports")
    return time_s, peak / MB
