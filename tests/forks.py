"""Starts `pricetime` as a fork of a process that has imported it already.

The tests start many hundreds of servers, and importing is nearly all that a start costs.
"""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
from multiprocessing.connection import wait

from pricetime.cli.main import main

PRICETIME = [sys.executable, "-P", "-m", "pricetime.cli"]

_forks = multiprocessing.get_context("forkserver")
_forks.set_forkserver_preload(
    [__name__, "aiohttp.web", "nats", *(f"pricetime.cli.{n}" for n in ("serve", "web", "fix"))]
)
_reaping = threading.Lock()  # an exit status can be read only once, and any start may read it


def launch(command, log):
    """Runs a command with its output in a file. Outside the tests, it starts as a user's would."""
    words = [str(word) for word in command]
    with log.open("w") as output:
        if "PYTEST_VERSION" in os.environ and words[: len(PRICETIME)] == PRICETIME:
            return Fork(words[len(PRICETIME) :], log)
        return subprocess.Popen(words, stdout=output, stderr=output)


class Fork:
    """As much of `subprocess.Popen` as the tests use."""

    def __init__(self, words, log):
        self._process = _forks.Process(target=_run, args=(words, log), daemon=True)
        with _reaping:
            self._process.start()
        self.pid = self._process.pid

    def poll(self):
        with _reaping:
            return self._process.exitcode

    returncode = property(poll)

    def wait(self, timeout=None):
        if self.poll() is None and not wait([self._process.sentinel], timeout):
            raise subprocess.TimeoutExpired("pricetime", timeout)
        return self.poll()

    def send_signal(self, number):
        if self.poll() is None:
            os.kill(self.pid, number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self.send_signal(signal.SIGKILL)


def _run(words, log):
    with log.open("w") as output:
        os.dup2(output.fileno(), 1)
        os.dup2(output.fileno(), 2)
    sys.exit(main(words))
