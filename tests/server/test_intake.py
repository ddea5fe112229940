import numpy as np
import pytest

from pricetime.engine import COMMAND
from pricetime.engine.codes import Action
from pricetime.engine.controls import Control
from pricetime.engine.ring import Ring
from pricetime.server.handoff.bell import Bell
from pricetime.server.network.intake import Intake, Sender
from tests.server.junk import SEEDS, wild_records
from tests.server.wire import records


def take(sender, request, commands, rng):
    """Through a ring so small that it fills and wraps all the time."""
    ring, taken, finished = Ring(16, COMMAND), [], False
    intake = Intake(ring, Bell())
    while not finished:
        intake.open(5)
        assert sender.may_go_on(sender.next_request - 1)
        finished = intake.packed(sender, request, commands.tobytes(), int(rng.integers(1, 30)))
        intake.commit()
        assert ring.room() >= 0
        rows = ring.array[np.arange(ring.consumed(), ring.written()) % 16]
        assert (rows[0]["action"], rows[0]["time_ns"]) == (Action.TIME, 5)
        taken.append(rows[1:])
        ring.consume(ring.written())
    return np.concatenate(taken)


@pytest.mark.parametrize("operator", [False, True])
@pytest.mark.parametrize("seed", SEEDS)
def test_fuzz_packed_records_pass_unchanged_or_become_refusals(seed, operator):
    rng = np.random.default_rng(seed)
    noise = np.frombuffer(rng.bytes(64 * 1000), COMMAND)
    commands = np.concatenate([wild_records(seed, 5000), noise])
    applied = int(rng.integers(100))  # as after a reconnect
    sender = Sender(9, 10 + applied)
    sender.operator = operator

    taken, sent = take(sender, 10, commands, rng), commands[applied:].copy()
    assert sender.next_request == 10 + len(commands)
    actions = [0, 1, 2, 3, 4, *([8, 9, 10] if operator else [])]
    allowed = np.isin(sent["action"], actions) & (sent["account"] == 0)
    sent["account"] = 9
    assert 0 < allowed.sum() < len(sent)
    assert np.array_equal(taken[allowed], sent[allowed])
    assert set(taken[~allowed][["action", "account"]].tolist()) == {(Control.REFUSE, 9)}


@pytest.mark.parametrize("search", [{"tif": 2}, {"action": Action.CANCEL_ALL, "instrument": 1}])
def test_an_account_has_two_groups_of_searches_under_way_at_most(search):
    intake, sender = Intake(Ring(1024, COMMAND), Bell()), Sender(9)
    searches = records(500, **search).tobytes()

    def take_while_allowed(done):
        intake.open(0)
        while sender.may_go_on(done):
            intake.packed(sender, 1, searches, 1000)
        return sender.next_request - 1

    assert [take_while_allowed(done) for done in (0, 31, 32, 96)] == [64, 64, 96, 160]
