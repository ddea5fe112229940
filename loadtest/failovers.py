"""Puts a replicated venue through six faults a round, with clients trading throughout.

python -m loadtest.failovers --rounds 20
"""

import argparse
import asyncio
import random
import signal
import socket
import sys
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from itertools import cycle
from pathlib import Path
from statistics import median
from typing import Any

import nats
from tqdm import trange

from loadtest.crowd import Crowd
from loadtest.proxy import Proxy
from loadtest.trials import PATIENCE_S, TOKEN, VENUE, Broken, conclude
from pricetime.cli.nodes import HOST, Nodes, free_ports
from pricetime.config.schema import JournalConfig
from pricetime.protocol import messages as wire
from pricetime.protocol.framing import MAX_SERVER_FRAME_BYTES, FrameReader, frame
from tests.venues import VenueProcess

RESUME_S = 5.0  # promised, after a primary's death
FROZEN_NODE_S = 5.0  # promised beyond the lease, and NATS's own election, with a node frozen
PAUSE_S = 0.02  # between a trader's bursts: all that is seen is kept in memory

Act = Callable[[VenueProcess], object]


class Cluster:
    """Three NATS nodes, two servers that reach them through proxies, a relay, and a crowd."""

    def __init__(self, folder: Path, held: ExitStack, seed: int, lease_s: float) -> None:
        self.lease_s = lease_s
        self.draw = random.Random(seed)
        self._turns = cycle(self.draw.sample(range(3), 3))
        ports = free_ports(6)
        self.nodes = held.enter_context(Nodes(folder, ports[:3], ports[3:]))
        config = f"{VENUE}[journal]\nlease_s = {lease_s}\nsnapshot_commands = 20_000\n"
        config += "[limits]\ntrades_kept = 100_000\n"
        self.links: dict[VenueProcess, list[Proxy]] = {}
        for name in ("venue1", "venue2"):
            links = [held.enter_context(closing(Proxy(port))) for port in self.nodes.ports]
            url = ",".join(link.url for link in links)
            server = VenueProcess(folder / name, config, "--journal", url, data=False)
            self.links[held.enter_context(server)] = links
        self.servers = list(self.links)
        self.relay = VenueProcess(folder / "relay", config, "--journal", self.nodes.url, data=False)
        words = self.relay.command
        words[words.index("serve")] = "relay"
        del words[words.index("--port") : words.index("--port") + 2]
        held.enter_context(self.relay)
        orders = [server.address for server in self.servers]
        feeds = [server.feed_address for server in self.servers]
        crowd = Crowd(orders, [feeds, feeds[::-1], [self.relay.feed_address]], seed, PAUSE_S)
        self.crowd = held.enter_context(closing(crowd))

    def role(self, server: VenueProcess) -> str:
        if server.process.poll() is not None:
            raise Broken(f"{server.folder.name} ended by itself:\n{server.output}")
        with suppress(OSError):
            health = server.health()
            return str(health["role"] if health["status"] == "ok" else "unwell")
        return "unreachable"

    def settle(self) -> tuple[VenueProcess, VenueProcess]:
        """Waits until all is well, trades a while, and gives the primary and the standby."""
        self.crowd.wait_for("three current replicas", lambda: self.stream_leader() is not None)
        self.crowd.wait_for_trading()
        time.sleep(self.draw.uniform(0, 0.5))
        roles: dict[str, VenueProcess] = {}

        def well() -> bool:
            roles.clear()
            roles.update({self.role(server): server for server in (*self.servers, self.relay)})
            return set(roles) == {"primary", "standby", "relay"}

        self.crowd.wait_for("a primary, a standby and a relay", well)
        return roles["primary"], roles["standby"]

    def stream_leader(self, without: int | None = None) -> int | None:
        """Its index among the nodes, once the others have caught up with it."""
        names = {f"nats{node + 1}": node for node in range(3) if node != without}
        urls = [self.nodes.url.split(",")[node] for node in names.values()]

        async def ask() -> int | None:
            async with await nats.connect(urls, error_cb=_ignore) as client:
                cluster = (await client.jetstream(timeout=0.3).stream_info("pricetime")).cluster
            if cluster and all(r.current for r in cluster.replicas or () if r.name in names):
                return names.get(cluster.leader or "")
            return None

        with suppress(nats.errors.Error):
            return asyncio.run(ask())
        return None

    @contextmanager
    def frozen_node(self) -> Iterator[None]:
        """Each in turn. The block begins once NATS has a leader among the others."""
        node = next(self._turns)
        self.nodes.processes[node].send_signal(signal.SIGSTOP)
        try:
            self.crowd.wait_for("an election", lambda: self.stream_leader(node) is not None)
            yield
        finally:
            self.nodes.processes[node].send_signal(signal.SIGCONT)

    def resumption_s(self, since_s: float) -> float:
        self.crowd.wait_for_trading()
        return time.monotonic() - since_s

    def replace_primary(self, stall: Act, wake: Act) -> float:
        """The old primary comes back after the takeover, and must acknowledge nothing."""
        old, new = self.settle()
        # A bare socket, since a client would give up on a silent server before it could lie.
        with socket.create_connection((HOST, old.port), PATIENCE_S) as witness:
            answers = _messages(witness)
            witness.sendall(frame([wire.Login(wire.VERSION, "witness", TOKEN)]))
            welcome = next(answers)
            stall(old)
            stalled_s = time.monotonic()
            self.crowd.wait_for("a takeover", lambda: self.role(new) == "primary")
            with suppress(ConnectionError):
                witness.sendall(frame([wire.Cancel(welcome.next_request, 1)]))
            paused_s = self.resumption_s(stalled_s)
            wake(old)
            for answer in answers:
                if isinstance(answer, wire.Report | wire.Done):
                    raise Broken(f"two servers acknowledged: the deposed one sent {answer}")
        return paused_s


async def _ignore(error: Exception) -> None:
    pass


def _messages(connection: socket.socket) -> Iterator[Any]:
    reader = FrameReader[Any](wire.FromOrderPort, MAX_SERVER_FRAME_BYTES)
    with suppress(ConnectionError):
        while data := connection.recv(1 << 16):
            reader.receive(data)
            while (messages := reader.read()) is not None:
                yield from messages


def primary_killed(cluster: Cluster) -> float:
    primary, _ = cluster.settle()
    primary.kill()
    paused_s = cluster.resumption_s(time.monotonic())
    primary.start()
    return paused_s


def primary_frozen(cluster: Cluster) -> float:
    return cluster.replace_primary(
        lambda server: server.process.send_signal(signal.SIGSTOP),
        lambda server: server.process.send_signal(signal.SIGCONT),
    )


def link_cut(cluster: Cluster) -> float:
    return cluster.replace_primary(
        lambda server: [link.cut() for link in cluster.links[server]],
        lambda server: [link.restore() for link in cluster.links[server]],
    )


def node_killed(cluster: Cluster) -> float:
    """The stream's leader half the time, since losing it costs the most."""
    cluster.settle()
    leader = cluster.stream_leader() or 0
    node = (leader + cluster.draw.choice([0, 0, 1, 2])) % 3
    cluster.nodes.kill(node)
    paused_s = cluster.resumption_s(time.monotonic())
    cluster.nodes.start(node)
    return paused_s


def node_frozen(cluster: Cluster) -> float:
    """The primary is killed too, so a standby must take over without that node."""
    primary, _ = cluster.settle()
    with cluster.frozen_node():
        primary.kill()
        paused_s = cluster.resumption_s(time.monotonic())
        primary.start()
    return paused_s


def quorum_lost(cluster: Cluster) -> float:
    """Timed from when the nodes are started again."""
    cluster.settle()
    lost = cluster.draw.sample(range(3), 2)
    for node in lost:
        cluster.nodes.kill(node)
    begun = {trader: len(trader.sent) for trader in cluster.crowd.traders}
    time.sleep(cluster.lease_s * 1.5)
    if any(trader.answered > count for trader, count in begun.items()):
        raise Broken("a request was acknowledged without a quorum")
    for node in lost:
        cluster.nodes.start(node)
    return cluster.resumption_s(time.monotonic())


FAULTS = (primary_killed, primary_frozen, link_cut, node_killed, node_frozen, quorum_lost)


def run(folder: Path, rounds: int, seed: int, lease_s: float) -> tuple[str, dict[str, list[float]]]:
    """Gives the verdict, and for each fault how long it took until every trader was answered."""
    pauses_s = defaultdict(list)
    with ExitStack() as held:
        cluster = Cluster(folder, held, seed, lease_s)
        for _ in trange(rounds, unit="round", disable=None):
            for fault in FAULTS:
                pauses_s[fault.__name__].append(fault(cluster))
        cluster.settle()
        return cluster.crowd.audit(JournalConfig(url=cluster.nodes.url)), pauses_s


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rounds", type=int, default=20)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()

    def trial(folder: Path) -> str:
        lease_s = JournalConfig().lease_s
        verdict, pauses_s = run(folder, args.rounds, args.seed, lease_s)
        print("Seconds until every trader was answered again:")
        for name, each in pauses_s.items():
            print(
                f"  {name.replace('_', ' '):<16} median {median(each):4.1f}, most {max(each):4.1f}"
            )
        for name, most_s in ("primary_killed", RESUME_S), ("node_frozen", lease_s + FROZEN_NODE_S):
            if max(pauses_s[name], default=0) > most_s:
                raise Broken(f"{verdict}, but a takeover took more than {most_s:g} s: {name}")
        return f"After {args.rounds} rounds, {verdict}, and no two servers both acknowledged."

    return conclude(trial)


if __name__ == "__main__":
    sys.exit(main())
