"""The embedded engine, beside nanobook and beside itself at a tenth of the size."""

import logging
import subprocess
import sys
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import nanobook
import numpy as np

from loadtest.bench import flows
from loadtest.bench.batches import time_batches
from loadtest.bench.results import EARLIER, Plan, Result, rates, times, verify
from pricetime.engine import (
    COMMAND,
    Action,
    BookConfig,
    Detail,
    Event,
    LimitOrderBook,
    OrderType,
    TimeInForce,
    Venue,
)
from pricetime.engine.records import Records
from pricetime.engine.settings import command

log = logging.getLogger(__name__)

NO_COMMANDS = np.zeros(0, COMMAND)
ADD, CANCEL = int(Action.ADD), int(Action.CANCEL)

Call = tuple[int, int, Any, int, int, Any]  # action, id, side, price, qty and tif


def speed(plan: Plan) -> Iterator[Result]:
    their_calls, their_trades = _their_calls(plan.normal)
    verify(_trades(plan.normal) == their_trades, "nanobook makes other trades")
    tifs = list(TimeInForce)
    our_calls = [(a, i, not s, p, q, tifs[t]) for a, i, s, p, q, t in _calls(plan.normal)]
    book = LimitOrderBook()
    book.process(plan.normal)
    theirs, ours, *batched = plan.medians(
        partial(_time_nanobook, their_calls),
        partial(_time_calls, our_calls, book.depth(1000)),
        *(partial(_time_batches, c, len(LimitOrderBook().process(c))) for c in plan.flows.values()),
    )
    reports = len(LimitOrderBook().process(plan.normal))
    plain, featured = plan.medians(
        partial(_time_batches, plan.normal, reports),
        partial(_time_batches, plan.normal, reports, _features()),
    )
    for name, per_s in zip(plan.flows, batched, strict=True):
        yield rates(f"`process`, flow `{name}`", per_s, "nanobook", theirs)
    yield rates("`process`, beside waiting stops and icebergs", featured, "alone", plain)
    yield rates("One call an order", ours, "nanobook", theirs)


def against(plan: Plan) -> Iterator[Result]:
    """Each build in a process of its own, on each flow."""
    if not plan.against:
        return
    speeds = []
    for name, commands in plan.flows.items():
        np.save(path := plan.folder / "flow.npy", commands)
        trial = partial(_time_elsewhere, path, len(LimitOrderBook().process(commands)))
        speeds.append(plan.medians(partial(trial, sys.executable), partial(trial, plan.against)))
        log.info("%s", rates(name, speeds[-1][0], EARLIER, speeds[-1][1]))
    ours, earlier = min(speeds, key=sum)  # one pair, since the host's speed drifts between flows
    yield rates("`process`, the worst flow", ours, EARLIER, earlier)


def scale(plan: Plan) -> Iterator[Result]:
    orders, count = plan.size(1_000_000), plan.size(2_000_000)
    large, small = plan.medians(
        *(partial(_time_churn, n, 1, count) for n in (orders, orders // 10))
    )
    yield times(f"A command among {orders:,} orders", large, "a tenth", small)
    large, small = plan.medians(
        *(partial(_time_churn, orders // 10, n, count) for n in (1000, 100))
    )
    yield times("A command among 1,000 instruments", large, "a tenth", small)
    stops = plan.size(100_000)
    large, small = plan.medians(*(partial(_time_cascade, n) for n in (stops, stops // 10)))
    yield times(f"A stop in a cascade of {stops:,}", large, "a tenth", small)
    large, small = plan.medians(*(partial(_time_cancel_all, n) for n in (orders, orders // 10)))
    yield times(f"A small `cancel_all` beside {orders:,} orders", large, "a tenth", small)


def _calls(commands: Records) -> list[Call]:
    calls: list[Call] = commands[["action", "id", "side", "price", "qty", "tif"]].tolist()
    return calls


def _trades(commands: Records) -> list[tuple[int, int]]:
    reports = LimitOrderBook().process(commands)
    return reports[reports["detail"] == Detail.MAKER][["price", "qty"]].tolist()


def _their_calls(commands: Records) -> tuple[list[Call], list[tuple[int, int]]]:
    """nanobook makes up its own ids. They are found here, so that its timed loop need not."""
    exchange, ids, calls = nanobook.Exchange(), {}, []
    for action, id_, side, price, qty, tif in _calls(commands):
        call = action, ids.get(id_, 0), ("buy", "sell")[side], price, qty, ("gtc", "ioc")[tif]
        calls.append(call)
        if action == ADD:
            ids[id_] = exchange.submit_limit(*call[2:]).order_id
        elif action == CANCEL:
            exchange.cancel(call[1])
        else:
            ids[id_] = exchange.modify(call[1], price, qty).new_order_id or call[1]
    return calls, [(trade.price, trade.quantity) for trade in exchange.trades()]


def _time_nanobook(calls: list[Call]) -> float:
    exchange = nanobook.Exchange()
    add, cancel, modify = exchange.submit_limit, exchange.cancel, exchange.modify
    start_s = time.perf_counter()
    for action, id_, side, price, qty, tif in calls:
        if action == ADD:
            add(side, price, qty, tif)
        elif action == CANCEL:
            cancel(id_)
        else:
            modify(id_, price, qty)
    return len(calls) / (time.perf_counter() - start_s)


def _time_calls(calls: list[Call], depth: object) -> float:
    book, limit = LimitOrderBook(), OrderType.LIMIT
    add, cancel, modify = book.add_order, book.cancel_order, book.modify_order
    start_s = time.perf_counter()
    for action, id_, is_buy, price, qty, tif in calls:
        if action == ADD:
            add(id_, price, qty, is_buy, limit, tif)
        elif action == CANCEL:
            cancel(id_)
        else:
            modify(id_, price, qty)
    per_s = len(calls) / (time.perf_counter() - start_s)
    verify(book.depth(1000) == depth, "single calls left another book than batches")
    return per_s


def _run(engine: LimitOrderBook | Venue, commands: Records, reports: int) -> float:
    time_s, made = time_batches(engine, commands)
    verify(made == reports, f"{made} reports instead of {reports}")
    return time_s


def _time_batches(commands: Records, reports: int, before: Records = NO_COMMANDS) -> float:
    book = LimitOrderBook()
    verify(not book.process(before)["event"].any(), "an order was not accepted")
    return len(commands) / _run(book, commands, reports)


def _time_elsewhere(flow: Path, reports: int, python: str) -> float:
    per_s, made = subprocess.check_output([python, "-m", "loadtest.bench.batches", flow]).split()
    verify(int(made) == reports, f"{int(made)} reports instead of {reports}")
    return float(per_s)


def _features() -> Records:
    """Stops of both triggers, and icebergs that expire, all far from any flow's prices."""
    orders = flows.resting(900)
    orders["side"], orders["price"] = 1, 1 << 50
    orders["side"][:600], orders["stop"][:600], orders["trigger"][:300] = 0, 1 << 51, 1
    orders["display"][600:], orders["tif"][600:], orders["time_ns"][600:] = 1, TimeInForce.GTD, 1
    return orders


def _time_churn(orders: int, instruments: int, count: int) -> float:
    venue, book = Venue(), flows.resting(orders)
    for _ in range(instruments):
        venue.add_instrument(BookConfig())
    book["instrument"] = 1 + book["id"] % instruments
    venue.process(book)
    commands = flows.churn(book, count)
    time_s = _run(venue, commands, len(commands))
    ended = venue.process(command(Action.CANCEL_ALL))
    verify(len(ended) == orders, "the book changed its size")
    return time_s / len(commands)


def _time_cascade(stops: int) -> float:
    """Each stop lifts one offer, and so makes the next stop due."""
    book, orders = LimitOrderBook(), np.zeros((2, stops), COMMAND)
    offers, buys = orders
    orders["id"], orders["qty"] = np.arange(2 * stops).reshape(2, stops) + 2, 1
    offers["side"], offers["price"] = 1, np.arange(stops) + 2
    buys["order_type"], buys["stop"] = OrderType.MARKET, np.arange(stops) + 1
    book.process(orders.ravel())
    book.add_order(0, 1, 1, False)
    first = command(Action.ADD, id=1, price=1, qty=1)
    start_s = time.perf_counter()
    reports = book.process(first)
    time_s = time.perf_counter() - start_s
    verify((reports["event"] == Event.TRIGGERED).sum() == stops, "the cascade ended early")
    return time_s / stops


def _time_cancel_all(others: int) -> float:
    """A thousand times: ten adds and a cancel-all."""
    book, rounds = LimitOrderBook(), flows.resting(11_000, first_id=1)
    book.process(flows.resting(others))
    rounds["account"] = 1
    rounds["action"][10::11] = Action.CANCEL_ALL
    return _run(book, rounds, 20_000) / 1000
