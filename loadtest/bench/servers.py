"""Starts the servers that the benchmarks measure, and reads their cost from Linux's /proc."""

import logging
import os
import subprocess
import sys
import tempfile
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pricetime.cli.throwaway import Throwaway, throwaway_venue

log = logging.getLogger(__name__)

MB = 1e6
# The generators send no heartbeats, and some wait while thousands log in.
LIMITS = "[limits]\nsilence_timeout_s = 600"


def write_config(folder: Path, instruments: int = 1, terms: str = "", tables: str = "") -> Path:
    """`terms` are further keys of every instrument, and `tables` the rest of the file."""
    listed = (
        f'[[instruments]]\nsymbol = "S{n}"\ntick = 1\nlot = 1\n{terms}' for n in range(instruments)
    )
    path = folder / "venue.toml"
    path.write_text("\n".join([*listed, LIMITS, tables]))
    return path


@contextmanager
def venue(
    parent: Path, *options: str, python: str = sys.executable, **settings: Any
) -> Iterator[Throwaway]:
    """With a new journal, synced unless `options` say otherwise. See `write_config` too."""
    os.sync()  # or the disk may still be busy with the last run's files
    with tempfile.TemporaryDirectory(dir=parent) as folder:
        config = write_config(Path(folder), **settings)
        files = "--config", str(config), "--data", f"{folder}/data"
        with throwaway_venue(*files, *options, python=python) as server:
            log.info("the venue is process %d", server.pid)
            yield server


@contextmanager
def bare(*synced: Path) -> Iterator[int]:
    command = [sys.executable, "-m", "loadtest.bench.bare", *synced]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        assert process.stdout
        log.info("the bare server is process %d", process.pid)
        yield int(process.stdout.readline())


def resident_bytes(pid: int) -> int:
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE")


def cpu_s(pid: int) -> float:
    threads = Path(f"/proc/{pid}/task").glob("*/schedstat")
    return sum(int(thread.read_text().split()[0]) for thread in threads) / 1e9


def metric(server: Throwaway, name: str) -> float:
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(f"http://127.0.0.1:{server.http_port}/metrics", timeout=30) as page:
        lines = page.read().decode().splitlines()
    return sum(float(line.split()[-1]) for line in lines if line.startswith(f"{name} "))
