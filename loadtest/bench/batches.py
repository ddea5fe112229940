"""Times `process`. It uses only the public API, so that another build's Python can run it too.

`python -m loadtest.bench.batches FLOW.npy` prints commands a second, and the number of reports.
"""

import sys
import time
from typing import Any

import numpy as np

from pricetime.engine import LimitOrderBook, Venue

BATCH = 4096
REPEATS = 3


def time_batches(engine: LimitOrderBook | Venue, commands: Any) -> tuple[float, int]:
    start_s = time.perf_counter()
    made = sum(len(engine.process(commands[i : i + BATCH])) for i in range(0, len(commands), BATCH))
    return time.perf_counter() - start_s, made


if __name__ == "__main__":
    flow = np.load(sys.argv[1])
    time_s, reports = min(time_batches(LimitOrderBook(), flow) for _ in range(REPEATS))
    print(len(flow) / time_s, reports)
