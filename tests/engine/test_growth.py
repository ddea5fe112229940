"""Pools that grow, run out, and are copied."""

import subprocess
import sys

import numpy as np
import pytest

from pricetime.engine import BookConfig
from pricetime.engine.core import Core
from pricetime.engine.kernel import copy_market, digest
from tests.engine.audit import Audit
from tests.engine.flows import SCENES, Flow, Scene
from tests.engine.model import Command, pack

OUT_OF_MEMORY = """
import resource, sys
import numpy as np
from pricetime.engine import COMMAND, Action, BookConfig, Detail, Event, Venue
from pricetime.engine.settings import capacity_commands

headroom = int(sys.argv[1])
venue = Venue(10**8)
venue.add_instrument(BookConfig(10**7))
market, process = venue._core.market, venue._core.process
market.headroom = headroom
with open("/proc/self/statm") as file:
    size = int(file.read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (size + int(sys.argv[2]) * 2**20, -1))

commands = np.zeros(1000, COMMAND)
commands["qty"] = 1
for first in range(0, 10**7, 1000):
    commands["id"] = np.arange(first, first + 1000)
    commands["price"] = commands["id"] * 4096  # a page each, which takes the most memory
    if (process(commands)["detail"] == Detail.CAPACITY).any():
        break
    if headroom and market.cramped:
        process(capacity_commands(market.pool_size), True)
commands["action"], commands["id"] = Action.CANCEL, np.arange(1000)
cancelled = (process(commands)["event"] == Event.CANCELLED).sum()
commands["action"] = Action.ADD
rested = len(process(commands[:100]))
print(first > 10_000, cancelled, rested, market.outgrown)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it limits its address space as Linux does")
@pytest.mark.parametrize(("headroom", "megabytes"), [(0, 60), (2000, 520)])
def test_an_order_that_memory_cannot_hold_is_refused_and_trading_goes_on(headroom, megabytes):
    """With a headroom the refusals follow from a command, so a replay would give them too."""
    command = [sys.executable, "-c", OUT_OF_MEMORY, str(headroom), str(megabytes)]
    assert subprocess.check_output(command, text=True) == f"True 1000 100 {not headroom}\n"


def test_one_cascade_has_room_to_rest_every_stop_on_a_page_of_its_own():
    core = Scene([BookConfig()], capacity=1000).build()._core
    core.process(pack([Command(n, 64**3 * n, 1, stop=5) for n in range(1, 500)]))
    core.process(pack([Command(600, 5, 1, side=1), Command(601, 5, 1)]))
    assert len(Audit(core.market).queues[1, 0]) == 499


@pytest.mark.parametrize("name", SCENES)
def test_a_copy_goes_on_as_its_original_does_and_shares_nothing_with_it(name):
    flow, original = Flow(SCENES[name], seed=8), SCENES[name].build()._core
    for _ in range(4):
        twin, commands = Core(copy_market(original.market), None), pack(flow.take(200))
        before, reports = digest(original.market), twin.process(commands)
        assert digest(original.market) == before
        assert np.array_equal(original.process(commands), reports)
        assert digest(original.market) == digest(twin.market)
        original = twin
    Audit(original.market)
