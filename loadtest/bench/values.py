"""Small books as a simulator uses them: looked at, copied and made anew, by the thousand."""

import copy
import os
import pickle
import subprocess
import sys
import timeit
from collections.abc import Callable, Iterator
from functools import partial

from loadtest.bench import flows, servers
from loadtest.bench.results import Plan, Result, times, verify
from pricetime.engine import LimitOrderBook

ORDERS = 200
LEVELS = 10


def small_book() -> LimitOrderBook:
    book = LimitOrderBook()
    book.process(flows.resting(ORDERS, spread=50))
    return book


def costs(plan: Plan) -> Iterator[Result]:
    book = small_book()

    def add_and_cancel() -> None:
        book.add_order(1, flows.MID - 1, 1, True)
        book.cancel_order(1)

    def pickled() -> LimitOrderBook:
        return pickle.loads(pickle.dumps(book))

    calls = {
        f"`depth_array({LEVELS})`, of a book of {ORDERS} orders": lambda: book.depth_array(LEVELS),
        f"`depth({LEVELS})`": lambda: book.depth(LEVELS),
        "A copy of that book": lambda: copy.copy(book),
        "Pickling it and loading it": pickled,
        "A new book": LimitOrderBook,
    }
    trials = (partial(_time, plan, call) for call in (add_and_cancel, *calls.values()))
    unit_s, *times_s = plan.medians(*trials)
    depth = book.depth(ORDERS)
    verify(copy.copy(book).depth(ORDERS) == pickled().depth(ORDERS) == depth, "a copy differs")
    verify(depth.bids[LEVELS - 1][0] in book.depth_array(LEVELS), "the array lacks a level")
    for what, time_s in zip(calls, times_s, strict=True):
        yield times(what, time_s, "an add and its cancel", unit_s)


def memory(plan: Plan) -> Iterator[Result]:
    count = plan.size(20_000)
    size = int(subprocess.check_output([sys.executable, "-m", __name__, str(count)]))
    yield Result(f"{count:,} books of {ORDERS} orders", f"{size / servers.MB:.0f} MB")


def _time(plan: Plan, call: Callable[[], object]) -> float:
    count = max(int(plan.seconds / 20 / (timeit.timeit(call, number=100) / 100)), 1)
    return timeit.timeit(call, number=count) / count


if __name__ == "__main__":  # in a process of its own, whose whole size counts
    first = small_book()
    books = [copy.copy(first) for _ in range(int(sys.argv[1]))]
    verify(books[-1].depth(ORDERS) == first.depth(ORDERS), "a copy differs")
    print(servers.resident_bytes(os.getpid()))
