"""`make bench`: the tables of docs/performance.md, each figure beside a baseline from this run."""

import argparse
import gc
import logging
import resource
import tempfile
import time
from functools import partial
from pathlib import Path

from loadtest.bench import (
    book,
    bots,
    fairness,
    fix,
    floods,
    footprint,
    latency,
    library,
    money,
    page,
    throughput,
    values,
)
from loadtest.bench.results import HEADER, Plan

log = logging.getLogger(__name__)

# A part is one table. `bots.many` names some of its rows.
PARTS = {
    "bots": {
        "crowd": bots.crowd,
        "many": bots.many,
        "watched": bots.watched,
        "funded": money.crowd,
        "alone": bots.alone,
        "synced": bots.synced,
        "client": library.round_trip,
    },
    "fairness": {kind.__name__: partial(fairness.bystander, kind) for kind in floods.KINDS},
    "wire": {
        "messages": throughput.wire,
        "packed": throughput.packed,
        "clients": library.clients,
        "subscribers": throughput.subscribers,
        "replicated": throughput.replicated,
        "load": latency.under_load,
    },
    "fix": {"pipelined": fix.pipelined, "round_trip": fix.round_trip},
    "book": {
        "speed": book.speed,
        "against": book.against,
        "funded": money.batches,
        "scale": book.scale,
    },
    "values": {"costs": values.costs, "memory": values.memory},
    "footprint": {
        "memory": footprint.memory,
        "balances": money.memory,
        "storage": footprint.storage,
        "files": footprint.files,
    },
}
NAMES = [f"{part}.{rows}" for part in PARTS for rows in PARTS[part]]


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m loadtest.bench", description=__doc__)
    add = parser.add_argument
    add("parts", nargs="*", metavar="PART", help=f"{', '.join([*PARTS, *NAMES])}; by default all")
    add("--against", metavar="PYTHON", help="the interpreter of another build, to compare with")
    add("--flows", nargs="+", type=Path, default=(), metavar="NPZ", help="instead of generated")
    add("--runs", type=int, default=3, help="each figure is the median of this many")
    add("--seconds", type=float, default=2.0, help="the length of a run of bots")
    add("--scale", type=float, default=1.0, help="shrinks the work, to try the benchmarks out")
    add("--plot", type=Path, metavar="PNG", help="also draw latency against load")
    add("--page", type=Path, metavar="MD", help="also put each whole part's table in this page")
    add("--verbose", action="store_true", help="print each server's process id, for a profiler")
    args = parser.parse_args()
    if unknown := set(args.parts) - {*PARTS, *NAMES}:
        parser.error(f"there is no part named {unknown.pop()}")
    return args


def main() -> None:
    args = arguments()
    logging.basicConfig(format="%(message)s", level="INFO" if args.verbose else "WARNING")
    most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most_files, 8192), most_files))
    gc.disable()  # millions of prepared messages would make the generator pause
    wanted = set(args.parts or PARTS)
    # Not the system's temporary folder, which may be in memory and sync for nothing.
    with tempfile.TemporaryDirectory(dir="build") as name:
        folder, seconds = Path(name).resolve(), args.seconds * args.scale
        plan = Plan(folder, args.runs, args.scale, seconds, args.flows, args.against, args.plot)
        print(machine := page.machine(args.runs))
        if args.page:
            page.put(args.page, "machine", machine)
        for part, benchmarks in PARTS.items():
            chosen = [each for each in benchmarks if wanted & {part, f"{part}.{each}"}]
            if chosen:
                table = measure(plan, part, chosen)
                if args.page and part in wanted:
                    page.put(args.page, part, table)


def measure(plan: Plan, part: str, chosen: list[str]) -> str:
    """Prints the part's table, a row at a time, and returns it."""
    lines = [HEADER]
    print(f"\n<!-- {part} -->\n{HEADER}", flush=True)
    for name in chosen:
        start_s = time.monotonic()
        for result in PARTS[part][name](plan):
            lines.append(str(result))
            print(result, flush=True)
        gc.collect()
        log.info("%s.%s took %.0f s", part, name, time.monotonic() - start_s)
    return "\n".join(lines)


main()
