"""Commands a second over TCP."""

import select
import socket
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from functools import partial

import numpy as np

from loadtest.bench import flows, servers
from loadtest.bench.driver import Wire, ordinary_frames, packed_frames, right_reports
from loadtest.bench.results import EARLIER, TIMEOUT_S, Plan, Result, rate, rates, times, verify
from pricetime.cli.nodes import Nodes, free_ports
from pricetime.engine.records import Records
from pricetime.protocol.framing import frame
from pricetime.protocol.messages import Ack

WINDOW = 1 << 16  # requests in flight, as in the client library
ORDINARY_FRAME, PACKED_FRAME = 256, 4096
TRADES_PER_S = 10_000


class Load:
    """A flow, encoded, and the answers that it must get."""

    def __init__(self, commands: Records, *, packed: bool = False) -> None:
        self.count, self.right = len(commands), right_reports(commands)
        self.step = PACKED_FRAME if packed else ORDINARY_FRAME
        self.frames = (packed_frames if packed else ordinary_frames)(commands, self.step)
        self.room_bytes = 72 * len(self.right)
        self.generator_share = 0.0  # of a core, at most

    def on_bare(self) -> float:
        with servers.bare("answer") as port, Wire(port, self.room_bytes) as wire:
            per_s = self._pipeline(wire, [], acks=False)
            verify(sum(1 for _ in wire.messages()) == self.count, "the bare server lost answers")
        return per_s

    def on_venue(
        self,
        plan: Plan,
        *options: str,
        readers: int = 1,
        stalled: int = 0,
        python: str = sys.executable,
    ) -> float:
        with ExitStack() as stack:
            server = stack.enter_context(servers.venue(plan.folder, *options, python=python))
            feed_bytes = 48 * int(self.right["trade"].max())
            feeds = [
                stack.enter_context(Wire(server.feed_port, feed_bytes))
                for _ in range(readers + stalled)
            ]
            for feed in feeds[readers:]:
                feed.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
            for feed in feeds:
                feed.subscribe()
            wire = stack.enter_context(Wire(server.port, self.room_bytes)).log_in()
            per_s = self._pipeline(wire, feeds[:readers], acks=True)
            for feed in feeds[:readers]:
                feed.check_trades(self.right)
            wire.check_reports(self.right)
        return per_s

    def _pipeline(self, wire: Wire, feeds: Sequence[Wire], *, acks: bool) -> float:
        by_fd = {each.socket.fileno(): each for each in (wire, *feeds)}
        unsent, sent_frames = memoryview(b""), 0
        with select.epoll() as poll:
            for fd in by_fd:
                poll.register(fd, select.EPOLLIN)
            start_s, start_cpu_s = time.perf_counter(), time.process_time()
            while wire.answered < self.count:
                if not unsent:
                    end = min((wire.answered + WINDOW) // self.step, len(self.frames))
                    if due := self.frames[sent_frames:end]:
                        unsent = memoryview(b"".join(due + [frame([Ack(wire.seq)])] * acks))
                        sent_frames = end
                if unsent:
                    with suppress(BlockingIOError):
                        unsent = unsent[wire.socket.send(unsent, socket.MSG_DONTWAIT) :]
                    poll.modify(wire.socket, select.EPOLLIN | select.EPOLLOUT * bool(unsent))
                events = poll.poll(TIMEOUT_S)
                verify(events, "the server stopped answering")
                for fd, event in events:
                    if event != select.EPOLLOUT:
                        by_fd[fd].receive()
                wire.take_progress()
            time_s = time.perf_counter() - start_s
        self.generator_share = max(
            self.generator_share, (time.process_time() - start_cpu_s) / time_s
        )
        return self.count / time_s


def wire(plan: Plan) -> Iterator[Result]:
    ordinary, packed = Load(plan.normal), Load(plan.normal, packed=True)
    bare, one_by_one, in_bulk = plan.medians(
        ordinary.on_bare, partial(ordinary.on_venue, plan), partial(packed.on_venue, plan)
    )
    yield rates("TCP, ordinary messages", one_by_one, "bare server", bare)
    yield rates("TCP, packed batches", in_bulk, "bare server", bare)
    yield rates("TCP, packed batches", in_bulk, "ordinary messages", one_by_one)
    share = max(ordinary.generator_share, packed.generator_share)
    yield Result("The load generator, at its busiest", f"{share:.0%} of a core")


def packed(plan: Plan) -> Iterator[Result]:
    trial, what = partial(Load(plan.normal, packed=True).on_venue, plan), "Packed batches, synced"
    if plan.against:
        ours, earlier = plan.medians(trial, partial(trial, python=plan.against))
        yield rates(what, ours, EARLIER, earlier)
    else:
        yield Result(what, rate(*plan.medians(trial)))


def subscribers(plan: Plan) -> Iterator[Result]:
    per_s = Load(flows.quiet(plan.size(1_000_000), 100)).on_venue(plan)
    a_trade = max(int(per_s / TRADES_PER_S), 2)
    load = Load(flows.quiet(plan.size(4_000_000), a_trade))
    one, many = plan.medians(
        partial(load.on_venue, plan), partial(load.on_venue, plan, readers=99, stalled=1)
    )
    what = f"100 subscribers, one stalled, at {many / a_trade:,.0f} trades/s"
    yield rates(what, many, "one subscriber", one)


def connections(plan: Plan) -> Iterator[Result]:
    many = plan.size(1000)
    large, small = plan.medians(
        *(partial(_time_rounds, plan, n) for n in (many, max(many // 10, 1)))
    )
    yield times(f"A command among {many:,} connections, 8 a frame", large, "a tenth", small)


def replicated(plan: Plan) -> Iterator[Result]:
    streams = iter(range(1000))
    with Nodes(plan.folder / "nats", free_ports(3), free_ports(3)) as nodes:
        for name, load in (
            ("ordinary", Load(plan.normal)),
            ("packed", Load(plan.normal, packed=True)),
        ):
            local, remote = plan.medians(
                partial(load.on_venue, plan),
                lambda load=load: load.on_venue(plan, "--journal", f"{nodes.url}/s{next(streams)}"),
            )
            yield rates(f"TCP, {name}, three NATS replicas", remote, "local journal", local)


def _time_rounds(plan: Plan, count: int) -> float:
    """Every connection sends a frame, and then every connection waits for its answers."""
    commands = flows.resting(max(plan.size(400_000) // count // 8, 1) * 4).repeat(2)
    commands["action"] = np.tile([0, 1], len(commands) // 2)
    frames, right = ordinary_frames(commands, 8), right_reports(commands)
    with ExitStack() as stack:
        server = stack.enter_context(servers.venue(plan.folder))
        wires = [
            stack.enter_context(Wire(server.port, 72 * len(right))).log_in(f"a{n}")
            for n in range(count)
        ]
        start_s = time.perf_counter()
        for number, data in enumerate(frames, 1):
            for each in wires:
                each.socket.sendall(data)
            for each in wires:
                while each.answered < 8 * number:
                    each.receive()
                    each.take_progress()
        time_s = time.perf_counter() - start_s
        for each in wires:
            each.check_reports(right)
    return time_s / (count * len(commands))
