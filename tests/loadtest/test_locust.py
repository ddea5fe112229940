import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

from tests.clients.cables import Cable
from tests.venues import eventually

LOCUSTFILE = Path(__file__).parents[2] / "loadtest" / "locustfile.py"


@contextmanager
def trading(venue, log, *options):
    """Yields Locust's process once a trade has reached its subscriber."""
    words = [sys.executable, "-m", "locust", "-f", LOCUSTFILE, "--headless", "--print-stats"]
    words += ["-u", "10", "-r", "100", "-t", "120s", "--csv", log.with_suffix("")]
    words += ["--host", venue.address, "--feed", venue.feed_address, *options]
    with log.open("w") as output, subprocess.Popen(words, stdout=output, stderr=output) as locust:
        try:
            eventually(lambda: "feed     trade" in log.read_text(), 60)
            yield locust
        finally:
            locust.terminate()


def test_the_load_test_passes_on_a_sound_venue(venue, tmp_path):
    with trading(venue, tmp_path / "run.log", "--reply-timeout", "60") as locust:
        pass
    assert locust.returncode == 0, (tmp_path / "run.log").read_text()


def test_an_interrupted_load_test_stops_trading_and_waits_for_a_late_feed(venue, tmp_path):
    log = tmp_path / "run.log"
    with (
        Cable(venue.feed_port) as cable,
        trading(venue, log, "--reply-timeout", "60", "--feed", cable.address) as locust,
    ):
        cable.plugged = False
        cable.cut()
        trades = venue.metric("pricetime_trades_total")
        eventually(lambda: venue.metric("pricetime_trades_total") >= trades + 20)
        locust.terminate()
        eventually(lambda: not venue.metric('pricetime_connections{port="orders"}'))
        assert locust.poll() is None
        cable.plugged = True
        assert locust.wait(60) == 0, log.read_text()


def test_the_load_test_fails_when_replies_stop(venue, tmp_path):
    with trading(venue, tmp_path / "run.log", "--reply-timeout", "1") as locust:
        venue.process.send_signal(signal.SIGSTOP)
        eventually(lambda: "TimeoutError" in (tmp_path / "run_failures.csv").read_text())
    assert locust.returncode == 1
