"""Real `pricetime serve` processes, for tests."""

import json
import subprocess
import time
import urllib.error
import urllib.request
from pathlib import Path

from pricetime.cli.nodes import free_ports
from tests.forks import PRICETIME, launch

WHOLE_NUMBERS = '[[instruments]]\nsymbol = "TEST"\ntick = "1"\nlot = "1"\n'
_direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def pricetime(*args, **options):
    """Runs a command to its end."""
    command = [*PRICETIME, *map(str, args)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, **options)


def eventually(condition, timeout_s=30):
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.01)
    return value


class VenueProcess:
    """A server that keeps its ports and its folder across restarts.

    `config` is TOML text; without it the venue has DEMO, tick 0.01, lot 1. `program` replaces the
    command line, for a test that must reach inside the server.
    """

    def __init__(self, folder, config=None, *options, data=True, program=PRICETIME):
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        self.data = self.folder / "data"
        self.config = self.folder / "venue.toml"
        self.config.write_text(config or "")
        self.port, self.feed_port, self.http_port = free_ports(3)
        self.address = f"127.0.0.1:{self.port}"
        self.feed_address = f"127.0.0.1:{self.feed_port}"
        self.command = [*program, "serve", "--config", self.config, "--port", self.port]
        self.command += ["--feed-port", self.feed_port, "--http-port", self.http_port]
        self.command += [*(["--data", self.data] if data else []), *options]
        self.process = None

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()

    def launch(self):
        self.process = launch(self.command, self.folder / "output")
        return self

    def start(self):
        """Returns once the server has taken up a role."""
        self.launch()
        try:
            eventually(lambda: "pricetime is serving" in self.output or self.process.poll())
            assert self.process.poll() is None, self.output
        except BaseException:
            self.kill()
            raise
        return self

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()

    def stop(self):
        """Sends SIGTERM, and returns the exit status."""
        self.process.terminate()
        return self.process.wait(60)

    def restart(self):
        self.kill()
        return self.start()

    @property
    def output(self):
        """Standard output and error, since the latest start."""
        return (self.folder / "output").read_text()

    def get(self, path):
        try:
            with _direct.open(f"http://127.0.0.1:{self.http_port}{path}", timeout=30) as response:
                return response.status, response.read().decode()
        except urllib.error.HTTPError as error:
            return error.code, error.read().decode()

    def health(self):
        return json.loads(self.get("/health")[1])

    def metric(self, name):
        """`name` includes its labels, as the page prints them."""
        lines = self.get("/metrics")[1].splitlines()
        return sum(float(line.split()[-1]) for line in lines if line.startswith(name + " "))
