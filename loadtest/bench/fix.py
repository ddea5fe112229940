"""The FIX gateway, driven from a bare socket with messages that are encoded beforehand."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np

from loadtest.bench import servers
from loadtest.bench.results import Plan, Result, rates, times, verify
from pricetime.cli.nodes import free_ports
from pricetime.clients import Client
from tests.clients.fix.peers import GatewayProcess, Peer, split, utc

ORDERS = 40_000
BURST = 250  # orders in one write
IN_FLIGHT = 2000
TURN = 50  # orders, each with its cancel
UNSYNCED = ("--sync", "never")
END = b"\x0110="


def pipelined(plan: Plan) -> Iterator[Result]:
    ours, theirs = plan.medians(partial(_on_gateway, plan), partial(_on_quickfix, plan))
    what = "Pipelined orders, matched, synced and reported"
    yield rates(what, ours, "QuickFIX in Python, only acknowledging", theirs)


def round_trip(plan: Plan) -> Iterator[Result]:
    for what, options in ("A round trip, synced, p50", ()), ("The same, not synced", UNSYNCED):
        runs = [_time_round_trips(plan, *options) for _ in range(plan.runs)]
        ours, native = np.median(runs, axis=0)
        yield times(what, ours, "blocking `Client`", native)


@contextmanager
def _gateway(plan: Plan, *options: str) -> Iterator[tuple[int, int]]:
    """Its port, and its venue's."""
    with (
        servers.venue(plan.folder, *options) as venue,
        tempfile.TemporaryDirectory(dir=plan.folder) as folder,
        GatewayProcess(folder, [venue], *options) as gateway,
    ):
        servers.log.info("the gateway is process %d", gateway.process.pid)
        yield gateway.port, venue.port


def _on_gateway(plan: Plan) -> float:
    with _gateway(plan) as (port, _):
        return _time_orders(plan, port)


def _on_quickfix(plan: Plan) -> float:
    [port] = free_ports(1)
    with tempfile.TemporaryDirectory(dir=plan.folder) as folder:
        command = [sys.executable, "-m", "loadtest.bench.acceptor", Path(folder), str(port)]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
            verify(process.stdout and process.stdout.readline(), "QuickFIX did not start")
            return _time_orders(plan, port)


def _order(peer: Peer, name: object, price: int) -> bytes:
    return peer.encode("D", f"11={name}|38=1|40=2|44={price}|54=1|55=S0|59=1|60={utc()}")


def _time_orders(plan: Plan, port: int) -> float:
    count = plan.size(ORDERS)
    with Peer(port, "bench") as peer:
        peer.log_on().must("35=A")
        orders = [_order(peer, name, 1 + name % 100) for name in range(count)]
        bursts = [b"".join(orders[at : at + BURST]) for at in range(0, count, BURST)][::-1]
        received, sent, answered, start_s = bytearray(), 0, 0, time.perf_counter()
        while answered < count:
            while bursts and sent - answered < IN_FLIGHT:
                peer.socket.sendall(bursts.pop())
                sent += BURST
            answered += _read(peer, received)
        time_s = time.perf_counter() - start_s
    answers = [(each.get(11), each.get(150)) for each in split(bytes(received))[0]]
    verify(answers == [(str(name), "0") for name in range(count)], "an order was not accepted")
    return count / time_s


def _time_round_trips(plan: Plan, *options: str) -> tuple[float, float]:
    """The two take turns on one venue."""
    fix_s, native_s, received = [], [], bytearray()
    with (
        _gateway(plan, *options) as (port, venue_port),
        Client(f"127.0.0.1:{venue_port}", account="native") as client,
        Peer(port, "bench") as peer,
    ):
        peer.log_on().must("35=A")
        for first in range(0, plan.size(20) * TURN, TURN):
            messages = []
            for name in range(first, first + TURN):
                cancel = f"11=c{name}|41={name}|54=1|55=S0|60={utc()}"
                messages += [_order(peer, name, 99), peer.encode("F", cancel)]
            for message in messages:
                start_s = time.perf_counter()
                peer.socket.sendall(message)
                while not _read(peer, received):
                    pass
                fix_s.append(time.perf_counter() - start_s)
            for _ in range(TURN):
                start_s = time.perf_counter()
                order = client.buy("S0", 1, "99")
                between_s = time.perf_counter()
                client.cancel(order.id)
                native_s += [between_s - start_s, time.perf_counter() - between_s]
    answers = [each.get(150) for each in split(bytes(received))[0]]
    verify(answers == ["0", "4"] * (len(fix_s) // 2), "an order was not accepted and cancelled")
    return median(fix_s), median(native_s)


def _read(peer: Peer, received: bytearray) -> int:
    """Counts the messages that have now come whole."""
    before, data = len(received), peer.socket.recv(1 << 20)
    verify(data, "the acceptor hung up")
    received += data
    return received.count(END, max(0, before - 7), len(received) - 4)
