"""The guides' own commands and programs, run in their order. Only the ports differ."""

import csv
import os
import re
import shutil
import signal
import sqlite3
import subprocess
import sys
import urllib.request
from contextlib import closing, suppress
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from pathlib import Path

import pytest

from pricetime.cli.nodes import free_ports
from tests.venues import PRICETIME, eventually

ROOT = Path(__file__).parent.parent


class Reader:
    """Somebody who types what a guide says."""

    def __init__(self, name, folder):
        self.folder, self.background, self.token = folder, {}, ""
        self.config = Path(shutil.copy(ROOT / "config" / f"{name}.toml", folder))
        port, feed, http, self.web_port = free_ports(4)
        self.options = {
            "serve": f"--port {port} --feed-port {feed} --http-port {http}",
            "web": f"--port {port} --feed-port {feed} --web-port {self.web_port}",
            "admin": f"--port {port}",
            "shell": f"--port {port}",
        }
        page = (ROOT / "docs" / f"{name}.md").read_text()
        for code, file in re.findall(r"```python\n(# (\w+\.py)\n.*?)```", page, re.S):
            (folder / file).write_text(code.replace("7001", str(port)))
        self.lines = "".join(re.findall(r"```sh\n(.*?)```", page, re.S)).splitlines()
        self.env = dict(os.environ)

    def read_on(self, until=None):
        """Types the lines before the first that holds `until`. Returns what the last printed."""
        output = ""
        while self.lines and not (until and until in self.lines[0]):
            output = self.type(self.lines.pop(0))
        return output

    def type(self, line):
        if line == "export PRICETIME_TOKEN=pt_...":
            self.env["PRICETIME_TOKEN"] = self.token
            return ""
        kind = re.search(r"pricetime (\w+)|$", line)[1]
        script = f'pricetime() {{ {" ".join(PRICETIME)} "$@" {self.options.get(kind, "")}; }}\n'
        script += f'python() {{ {sys.executable} "$@"; }}\n' + line.removesuffix("&")
        how = {"args": ["bash", "-c", script], "cwd": self.folder, "env": self.env, "text": True}
        if line.endswith("&"):
            process = subprocess.Popen(**how, stdout=subprocess.PIPE, start_new_session=True)
            self.background[line] = process
            assert not kind or process.stdout.readline()  # its banner
            return ""
        done = subprocess.run(**how, capture_output=True, timeout=120)
        assert done.returncode == 0, (line, done.stderr)
        if kind == "token":
            self.token = done.stderr.split()[-1]
        return done.stdout

    def table(self, line):
        return list(csv.DictReader(self.type(line).splitlines()))

    def kill(self, part=""):
        """Ends the programs whose lines hold `part`, and returns those lines."""
        lines = [line for line in self.background if part in line]
        for process in map(self.background.pop, lines):
            with process, suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
        return lines


@pytest.fixture
def reader(request, tmp_path):
    reader = Reader(request.param, tmp_path)
    yield reader
    ended = [line for line, process in reader.background.items() if process.poll() is not None]
    reader.kill()
    assert (ended, reader.lines) == ([], [])


@pytest.mark.parametrize("reader", ["competition"], indirect=True)
def test_a_competition_runs_from_its_teams_to_its_winner(reader):
    def be_into_a_round(seconds):
        start = datetime.now(UTC) - timedelta(seconds=seconds)
        text = re.sub(r"^start = .*\n", "", reader.config.read_text(), flags=re.M)
        reader.config.write_text(text.replace("]]\nopening", f"]]\nstart = {start}\nopening"))

    be_into_a_round(31)
    reader.read_on(until="settle")
    assert reader.table("pricetime admin trades --from 1 --count 3")[0]["buyer"] in ("red", "blue")
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(f"http://127.0.0.1:{reader.web_port}/standings", timeout=30) as page:
        assert "standings" in page.read().decode().lower()
    be_into_a_round(511)
    reader.type("pricetime admin reload")
    eventually(lambda: reader.table("pricetime admin status")[0]["phase"] == "closed")
    assert reader.table("pricetime admin orders") == []

    standings = list(csv.DictReader(reader.read_on(until="export").splitlines()))
    reader.read_on()
    profits = {"red": 0, "blue": 0}
    for trade in csv.DictReader((reader.folder / "trades.csv").read_text().splitlines()):
        gain = (Decimal("101.50") - Decimal(trade["price"])) * Decimal(trade["qty"])
        profits[trade["buyer"]] += gain - Decimal(trade["buy_fee"])
        profits[trade["seller"]] += -gain - Decimal(trade["sell_fee"])
    ranking = [(row["account"], Decimal(row["profit"])) for row in standings]
    assert dict(ranking) == profits
    assert ranking[0][1] >= ranking[1][1]


@pytest.mark.parametrize("reader", ["exchange"], indirect=True)
def test_an_exchange_runs_from_a_deposit_to_its_backup(reader):
    def balances():
        rows = reader.table("pricetime admin balances")
        amounts = {(r["account"], r["asset"]): (r["balance"], r["held"]) for r in rows}
        found = {key: tuple(map(Decimal, both)) for key, both in amounts.items()}
        return {key: tuple(map(float, both)) for key, both in found.items() if any(both)}

    def booked():
        with closing(sqlite3.connect(reader.folder / "books.db")) as db, suppress(sqlite3.Error):
            return db.execute("select number, buyer, seller, qty from trades").fetchall()

    buy = next(line for line in reader.lines if '"buy ' in line)
    reader.read_on(until="withdraw")
    traded = {
        ("buyer", "USD"): (37_994, 0),
        ("buyer", "BTC"): (0.2, 0),
        ("seller", "BTC"): (0.8, 0.3),
    }
    assert balances() == traded | {("seller", "USD"): (12_001.2, 0), ("(fees)", "USD"): (4.8, 0)}
    assert eventually(booked) == [(1, "buyer", "seller", "0.2000")]
    reader.read_on()
    assert balances() == traded
    assert (reader.folder / "transfers.csv").read_text().count("\n") == 1 + 4

    [books], [serve] = reader.kill("books.py"), reader.kill("serve")
    for line in (serve, buy, books):
        reader.type(line)
    assert eventually(lambda: booked()[1:]) == [(2, "buyer", "seller", "0.2000")]
