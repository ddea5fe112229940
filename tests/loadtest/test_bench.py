import subprocess
import sys
from pathlib import Path

import pytest

from loadtest.bench import flows
from loadtest.bench.results import Plan
from loadtest.bench.throughput import Load


def test_the_benchmarks_run_and_find_their_answers_right():
    parts = ["bots", "book", "wire.messages", "wire.connections", "footprint.files"]
    done = subprocess.run(
        [sys.executable, "-m", "loadtest.bench", *parts, "--scale", "0.005", "--runs", "1"],
        cwd=Path(__file__).parents[2],
        capture_output=True,
        text=True,
        timeout=150,
    )
    assert done.returncode == 0, done.stderr
    assert "nanobook" in done.stdout and "bare server" in done.stdout


def test_a_benchmark_refuses_a_wrong_answer(tmp_path):
    load = Load(flows.generate(500, *flows.KINDS["normal"]), packed=True)
    load.right["qty"][0] += 1
    with pytest.raises(SystemExit, match="the reports are not the engine's"):
        load.on_venue(Plan(tmp_path))
