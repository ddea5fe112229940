import subprocess
import sys

import numpy as np
import pytest

from pricetime.engine import Action, Detail, TimeInForce
from pricetime.engine.controls import Control, Kind
from pricetime.engine.core import Core
from pricetime.engine.kernel import Market, digest
from pricetime.engine.snapshot import capture, restore
from tests.engine.audit import Audit
from tests.engine.flows import SCENES, Flow
from tests.engine.model import Command, pack, unpack


def restored(state, capacity=100):
    market = Market(capacity, 4)
    restore(market, state)
    return Core(market, None)


@pytest.mark.parametrize("name", SCENES)
def test_a_restore_after_every_command_changes_no_report_and_no_digest(name):
    scene, flow = SCENES[name], Flow(SCENES[name], seed=3)
    steady = scene.build()._core
    steady.process(pack(flow.take(300)))
    restless = restored(capture(steady.market))
    for command in flow.take(50):
        batch = pack([command])
        assert restless.process(batch).tolist() == steady.process(batch).tolist(), command
        restless = restored(capture(restless.market))
        assert digest(restless.market) == digest(steady.market), command
    assert Audit(restless.market).queues == Audit(steady.market).queues
    rest = pack(flow.take(1000))
    assert np.array_equal(restless.process(rest), steady.process(rest))


@pytest.mark.parametrize(
    "command",
    [
        Command(3, 40, 1),
        Command(1, qty=1, action=Action.REDUCE),
        Command(1, 40, 5, action=Action.MODIFY),
        Command(2, action=Action.CANCEL),
        Command(action=Action.HALT),
        Command(action=Action.TIME, time_ns=1),
        Command(9, action=Action.DISABLE),
    ],
)
def test_the_digest_tells_states_apart(command):
    """The other venue gets a rejected request, so that the counts of requests agree."""
    digests = []
    for last in (command, Command(action=Action.ADD if command.action < 16 else Action.TIME)):
        core = SCENES["one book"].build()._core
        core.process(pack([Command(1, 40, 5), Command(2, 40, 5, stop=60), last]))
        digests.append(digest(core.market))
    assert digests[0] != digests[1]


def test_cancel_on_disconnect_survives_a_restore(desk):
    desk.venue._core.process(pack([Command(qty=1, action=Control.LOGIN)]), True)
    desk.buy(1, 1, 40)
    core = restored(capture(desk.venue._core.market))
    reports = unpack(core.process(pack([Command(action=Control.LOGOUT)]), True))
    assert [(report.id, report.detail) for report in reports] == [(1, Detail.DISCONNECTED)]


def test_a_state_restores_whatever_capacity_its_market_was_made_with(desk):
    for number in range(30):
        desk.buy(number, 1, 40)
    market = desk.venue._core.market
    assert digest(restored(capture(market), capacity=2).market) == digest(market)


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("id", 1),
        ("instrument", 2),
        ("leaves", 0),
        ("price", 2**62),
        ("side", 128),
        ("kind", Kind.MARKET),
        ("kind", Kind.QUOTE),
        ("kind", 64),
        ("tif", TimeInForce.IOC),
        ("tif", TimeInForce.GTD),
    ],
)
def test_an_order_that_no_book_could_hold_is_refused(desk, field, value):
    desk.buy(1, 1, 40)
    desk.buy(2, 1, 40)
    state = capture(desk.venue._core.market)
    state.orders[field][1] = value
    with pytest.raises(ValueError, match="order 2 could not be in a book"):
        restored(state)


def test_matching_never_waits_for_a_capture_to_import_a_module():
    program = """
import sys
from pricetime.engine import kernel, snapshot
market = kernel.Market(100, 4)
before = set(sys.modules)
snapshot.capture(market)
print(sorted(set(sys.modules) - before))
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "[]\n"
