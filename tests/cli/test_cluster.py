import os
import re
import signal
import subprocess
from contextlib import contextmanager
from itertools import takewhile

import pytest

from pricetime.clients import Client
from tests.venues import PRICETIME


@contextmanager
def cluster(folder):
    """Gives what it printed. Afterwards Ctrl-C must have ended every process that it named."""
    command = [*PRICETIME, "cluster", "--port", "0", "--data", str(folder)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, process_group=0) as process:
        try:
            banner = "".join(takewhile(str.strip, process.stdout))
            yield banner
        finally:
            os.killpg(process.pid, signal.SIGINT)
    assert process.returncode == 0
    pids = re.findall(r"pid (\d+)", banner)
    assert len(pids) == 5
    for pid in pids:
        with pytest.raises(ProcessLookupError):
            os.kill(int(pid), 0)


def connect(banner):
    ports = re.findall(r"orders (\d+)", banner)
    return Client([f"127.0.0.1:{port}" for port in ports], account="maker")


def test_a_cluster_outlives_its_primary_and_its_own_restart(tmp_path):
    with cluster(tmp_path) as banner, connect(banner) as client:
        client.buy("DEMO", 1, "1.00", id=1)
        os.kill(int(re.search(r"primary +pid (\d+)", banner)[1]), signal.SIGKILL)
        client.buy("DEMO", 1, "1.00", id=2)
    with cluster(tmp_path) as banner, connect(banner) as client:
        assert sorted(order.id for order in client.open_orders()) == [1, 2]
