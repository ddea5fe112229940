"""`pricetime cluster`: three NATS nodes, a primary and a standby, on loopback."""

import argparse
import json
import signal
import time
from contextlib import ExitStack, closing, suppress
from http.client import HTTPConnection
from pathlib import Path
from tempfile import TemporaryDirectory

from pricetime.cli.errors import explained
from pricetime.cli.nodes import HOST, Nodes, free_ports
from pricetime.cli.throwaway import Throwaway, throwaway_venue
from pricetime.config import ConfigError, load_config
from pricetime.server.journal import JournalError
from pricetime.server.journal.files import attempt, make_folder
from pricetime.server.journal.local.journal import lock_folder

SECOND_SERVER = 10  # how far its ports lie above the first one's
STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
ELECTION_S = 10.0


def first_port(text: str) -> int:
    if not 0 <= int(text) <= 65_535 - SECOND_SERVER - 2:
        raise ValueError(text)
    return int(text)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--config", metavar="FILE", help="for both servers")
    parser.add_argument("--data", type=Path, metavar="DIR", help="keep the venue between runs")
    parser.add_argument(
        "--port",
        type=first_port,
        default=7001,
        metavar="N",
        help="the servers take N to N+2 and N+10 to N+12; 0 takes free ports (default 7001)",
    )


def run(args: argparse.Namespace) -> None:
    for number in STOP_SIGNALS:
        signal.signal(number, _interrupt)
    with suppress(KeyboardInterrupt), explained(ConfigError, JournalError), ExitStack() as held:
        load_config(args.config)
        folder = args.data or Path(held.enter_context(TemporaryDirectory(prefix="pricetime-")))
        with attempt(f"use {folder} for data"):
            make_folder(folder)
            lock_folder(folder, held)
            ports = free_ports(6)
            nodes = held.enter_context(Nodes(folder, ports[:3], ports[3:]))
        servers = [
            held.enter_context(throwaway_venue(*_options(args, nodes.url, offset)))
            for offset in (0, SECOND_SERVER)
        ]
        _describe(nodes, servers)
        while True:
            signal.pause()


def _interrupt(*_: object) -> None:
    """A second Ctrl-C must not cut the stopping short, and leave processes behind."""
    for number in STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)
    raise KeyboardInterrupt


def _options(args: argparse.Namespace, url: str, offset: int) -> list[str]:
    options = [
        "--journal",
        url,
        "--host",
        HOST,
        *(["--config", args.config] if args.config else []),
    ]
    if args.port:
        for port, name in enumerate(("--port", "--feed-port", "--http-port"), args.port + offset):
            options += [name, str(port)]
    return options


def _role(server: Throwaway) -> str:
    with suppress(OSError), closing(HTTPConnection(HOST, server.http_port, 5)) as connection:
        connection.request("GET", "/health")
        return str(json.load(connection.getresponse())["role"])
    return "gone"


def _describe(nodes: Nodes, servers: list[Throwaway]) -> None:
    # After a crash both servers wait out the old lease, and either may win.
    deadline_s = time.monotonic() + ELECTION_S
    while "primary" not in (roles := list(map(_role, servers))) and time.monotonic() < deadline_s:
        time.sleep(0.1)
    lines = ["pricetime is serving as a cluster:"]
    for role, server in zip(roles, servers, strict=True):
        ports = f"orders {server.port}, feed {server.feed_port}, http {server.http_port}"
        lines.append(f"  {role:<8} pid {server.pid}: {ports}")
    for port, process in zip(nodes.ports, nodes.processes.values(), strict=True):
        lines.append(f"  nats     pid {process.pid}: port {port}")
    orders = ",".join(str(server.port) for server in servers)
    feeds = ",".join(str(server.feed_port) for server in servers)
    lines += [
        f"  journal  {nodes.url}",
        "",
        "Try these in other terminals, then kill the primary. Ctrl-C stops everything.",
        f"  pricetime shell --port {orders} --feed-port {feeds} --account maker",
        f"  pricetime feed --port {feeds}",
    ]
    print(*lines, sep="\n", flush=True)
