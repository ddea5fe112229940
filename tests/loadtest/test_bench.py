import socket
import subprocess
import sys
from pathlib import Path

import pytest

from loadtest.bench import bots, compiled, flows
from loadtest.bench.results import Plan
from loadtest.bench.throughput import Load
from pricetime.engine import Event
from pricetime.protocol import messages as wire
from pricetime.protocol.framing import frame


def test_the_benchmarks_find_their_answers_right_and_fill_in_a_page(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("<!-- machine -->\n\nBooks:\n\n<!-- book -->\n| stale |\n\nThe end.\n")
    parts = ["bots.crowd", "bots.watched", "bots.client", "book", "wire.packed"]
    parts += ["fairness.cascades", "values.costs", "footprint.files"]
    options = ["--scale", "0.005", "--runs", "1", "--page", page]
    done = subprocess.run(
        [sys.executable, "-m", "loadtest.bench", *parts, *options],
        cwd=Path(__file__).parents[2],
        capture_output=True,
        text=True,
        timeout=150,
    )
    assert done.returncode == 0, done.stderr
    assert "nanobook" in done.stdout and "bare server" in done.stdout
    _, words, table, end = page.read_text().split("\n\n")
    assert (words, end) == ("Books:", "The end.\n")
    assert "nanobook" in table and table in done.stdout


def test_a_benchmark_refuses_a_wrong_answer(tmp_path):
    load = Load(flows.generate(500, *flows.KINDS["normal"]), packed=True)
    load.right["qty"][0] += 1
    with pytest.raises(SystemExit, match="the reports are not the engine's"):
        load.on_venue(Plan(tmp_path))


def report(seq=1, event=Event.ACCEPTED, id_=1):
    return wire.Report(seq, 1, event, 0, id_, 1, 0, 1, 1, 1, 0, 2**60)


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (report(event=Event.REJECTED), "request 1 got event 1 for order 1"),
        (report(id_=70_000), "request 1 got event 0 for order 70000"),
        (report(seq=2), "a report is missing"),
        (wire.Done(1), "done without a report"),
        (wire.Goodbye("busy", ""), "a message with tag 43"),
    ],
)
def test_the_bots_refuse_a_wrong_answer(answer, cause):
    generator, (near, far) = compiled.generator(), socket.socketpair()
    with near, far, pytest.raises(SystemExit, match=cause):
        far.sendall(frame([wire.Heartbeat(), answer]))
        generator.drive([generator.Bot(near.fileno(), bots.script_for(0.001, 1))], [], 0)
