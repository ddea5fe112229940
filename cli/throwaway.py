"""A venue in a process of its own, on free loopback ports, that ends with its caller."""

import re
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from pricetime.cli.errors import CommandError

STOP_S = 15


@dataclass(frozen=True)
class Throwaway:
    port: int
    feed_port: int
    http_port: int
    pid: int


@contextmanager
def throwaway_venue(*options: str, python: str = sys.executable) -> Iterator[Throwaway]:
    """`options` are further ones for `pricetime serve`."""
    free_ports = ["--port", "0", "--feed-port", "0", "--http-port", "0"]
    quiet = ["--log-level", "warning", "--stop-with-stdin"]
    # In its own session, so that Ctrl-C reaches only the caller, which can then stop in order.
    with subprocess.Popen(
        [python, "-P", "-m", "pricetime.cli", "serve", *free_ports, *quiet, *options],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as process:
        try:
            ports = []
            for line in process.stdout or ():
                if found := re.fullmatch(r"  (?:orders|feed|http) +\S+:(\d+)\n", line):
                    ports.append(int(found[1]))
                if len(ports) == 3:
                    break
            else:
                raise CommandError("the throwaway venue did not start")
            yield Throwaway(ports[0], ports[1], ports[2], process.pid)
        finally:
            process.terminate()
            try:
                process.wait(STOP_S)
            except subprocess.TimeoutExpired:
                process.kill()
