import signal
import subprocess
import sys
from pathlib import Path

from tests.venues import eventually

LOCUSTFILE = Path(__file__).parents[2] / "loadtest" / "locustfile.py"
LOCUST = [sys.executable, "-m", "locust", "-f", LOCUSTFILE, "--headless", "--only-summary"]
LOCUST += ["-u", "10", "-r", "100"]


def test_the_load_test_passes_on_a_sound_venue():
    done = subprocess.run([*LOCUST, "-t", "3s"], capture_output=True, text=True, timeout=90)
    assert done.returncode == 0, done.stderr
    assert "feed     trade" in done.stderr


def test_the_load_test_fails_when_replies_stop(venue):
    target = ["--host", venue.address, "--feed", venue.feed_address, "--reply-timeout", "0.5"]
    with subprocess.Popen([*LOCUST, *target, "-t", "5s"], stderr=subprocess.PIPE) as locust:
        eventually(lambda: venue.metric("pricetime_trades_total"))
        venue.process.send_signal(signal.SIGSTOP)
        _, errors = locust.communicate(timeout=90)
    assert locust.returncode == 1
    assert b"TimeoutError" in errors
