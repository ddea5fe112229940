"""`make bench`: every figure of docs/performance.md, beside its baseline from the same run."""

import argparse
import gc
import resource
import tempfile
from pathlib import Path

from loadtest.bench import book, flows, footprint, latency, library, throughput
from loadtest.bench.results import HEADER, Plan

PARTS = {
    "book": book.speed,
    "scale": book.scale,
    "wire": throughput.wire,
    "clients": library.clients,
    "latency": latency.latency,
    "subscribers": throughput.subscribers,
    "connections": throughput.connections,
    "replicated": throughput.replicated,
    "memory": footprint.memory,
    "storage": footprint.storage,
    "files": footprint.files,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m loadtest.bench", description=__doc__)
    add = parser.add_argument
    add("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; by default all")
    add("--flows", nargs="+", type=Path, metavar="NPZ", help="instead of generated flows")
    add("--runs", type=int, default=3, help="each figure is the median of this many")
    add("--scale", type=float, default=1.0, help="shrinks the work, to try the benchmarks out")
    add("--plot", type=Path, metavar="PNG", help="also draw latency against load")
    args = parser.parse_args()
    if unknown := set(args.parts) - set(PARTS):
        parser.error(f"there is no part named {unknown.pop()}")
    if args.flows:
        chosen = {path.stem: flows.load(path) for path in args.flows}
    else:
        orders = int(1_000_000 * args.scale)
        chosen = {name: flows.generate(orders, *kind) for name, kind in flows.KINDS.items()}

    most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most_files, 8192), most_files))
    gc.disable()  # millions of prepared messages would make the generator pause
    # Not the system's temporary folder, which may be in memory and sync for nothing.
    with tempfile.TemporaryDirectory(dir="build") as folder:
        plan = Plan(chosen, args.runs, args.scale, Path(folder).resolve(), args.plot)
        print(HEADER)
        for part in args.parts or PARTS:
            for result in PARTS[part](plan):
                print(result, flush=True)
            gc.collect()


main()
