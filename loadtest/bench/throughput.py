"""Commands a second over TCP."""

import select
import socket
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from functools import partial

from loadtest.bench import flows, servers
from loadtest.bench.driver import Wire, ordinary_frames, packed_frames, right_reports
from loadtest.bench.results import EARLIER, TIMEOUT_S, Plan, Result, rates, verify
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
        with servers.bare() as port, Wire(port, self.room_bytes) as wire:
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
    load = Load(_first(plan))
    bare, ours = plan.medians(load.on_bare, partial(load.on_venue, plan))
    yield rates(f"Ordinary messages, {ORDINARY_FRAME} a frame", ours, "bare server", bare)
    yield Result("The generator's own load", f"{load.generator_share:.0%} of a core at most")


def packed(plan: Plan) -> Iterator[Result]:
    in_bulk = partial(Load(plan.normal, packed=True).on_venue, plan)
    trials = [in_bulk, Load(_first(plan)).on_bare]
    if plan.against:
        trials.append(partial(in_bulk, python=plan.against))
    ours, bare, *earlier = plan.medians(*trials)
    yield rates(f"Packed batches of {PACKED_FRAME:,}", ours, "bare server, ordinary messages", bare)
    for per_s in earlier:
        yield rates("The same", ours, EARLIER, per_s)


def subscribers(plan: Plan) -> Iterator[Result]:
    per_s = Load(flows.quiet(plan.size(400_000), 100)).on_venue(plan)
    a_trade = max(int(per_s / TRADES_PER_S), 2)
    load = Load(flows.quiet(plan.size(1_500_000), a_trade))
    one, many = plan.medians(
        partial(load.on_venue, plan), partial(load.on_venue, plan, readers=99, stalled=1)
    )
    what = f"100 subscribers, one stalled, at {many / a_trade:,.0f} trades/s"
    yield rates(what, many, "one subscriber", one)


def replicated(plan: Plan) -> Iterator[Result]:
    streams = iter(range(1000))
    with Nodes(plan.folder / "nats", free_ports(3), free_ports(3)) as nodes:
        for name, load in (
            ("ordinary", Load(_first(plan))),
            ("packed", Load(plan.normal, packed=True)),
        ):
            local, remote = plan.medians(
                partial(load.on_venue, plan),
                lambda load=load: load.on_venue(plan, "--journal", f"{nodes.url}/s{next(streams)}"),
            )
            yield rates(f"{name.title()}, with three NATS replicas", remote, "local journal", local)


def _first(plan: Plan) -> Records:
    """As much of the flow as is worth encoding and checking a message at a time."""
    return plan.normal[: plan.size(1_000_000)]
