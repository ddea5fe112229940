import asyncio

import numpy as np
import pytest

from pricetime.engine import COMMAND
from pricetime.engine.codes import Action
from pricetime.engine.controls import Control
from pricetime.engine.ring import Ring
from pricetime.server.handoff.mail import Mail, Mailbox
from pricetime.server.handoff.rings import Rings
from pricetime.server.network.intake import Intake, Sender
from pricetime.server.network.operating.members import Member
from pricetime.server.network.pacing import Pace
from pricetime.server.network.sequencer import Sequencer
from tests.server.junk import SEEDS, wild_records
from tests.server.wire import records


def small_intake(slots):
    rings = Rings(0)
    rings.commands = Ring(slots, COMMAND)
    return Intake(rings), rings.commands


def take(sender, request, commands, rng):
    """Through a ring so small that it fills and wraps all the time."""
    (intake, ring), taken, finished = small_intake(16), [], False
    while not finished:
        intake.stamp(5)
        assert not sender.pace.waits_for(intake.cursor, intake.settled())
        finished = intake.packed(sender, request, commands.tobytes(), int(rng.integers(1, 30)))
        intake.commit()
        assert ring.room() >= 0
        rows = ring.array[np.arange(ring.consumed(), ring.written()) % 16]
        assert (rows[0]["action"], rows[0]["time_ns"]) == (Action.TIME, 5)
        taken.append(rows[1:])
        ring.consume(ring.written())
    return np.concatenate(taken)


@pytest.mark.parametrize(
    ("operator", "reader", "actions"),
    [(False, False, [0, 1, 2, 3, 4]), (True, True, [0, 1, 2, 3, 4, 8, 9, 10]), (False, True, [])],
)
@pytest.mark.parametrize("seed", SEEDS)
def test_fuzz_packed_records_pass_unchanged_or_become_refusals(seed, operator, reader, actions):
    rng = np.random.default_rng(seed)
    noise = np.frombuffer(rng.bytes(64 * 1000), COMMAND)
    commands = np.concatenate([wild_records(seed, 5000), noise])
    applied = int(rng.integers(100))  # as after a reconnect
    sender = Sender(Pace(Member(9, "desk", operator, reader), {}, 9), 3, 10 + applied)

    taken, sent = take(sender, 10, commands, rng), commands[applied:].copy()
    assert sender.next_request == 10 + len(commands)
    allowed = np.isin(sent["action"], actions) & (sent["account"] == 0)
    sent["account"], sent["reserved"] = 9, np.where(sent["reserved"], 256 + 3, 3)
    assert allowed.any() == bool(actions)
    assert np.array_equal(taken[allowed], sent[allowed])
    assert set(taken[~allowed][["action", "account"]].tolist()) == {(Control.REFUSE, 9)}
    assert set(taken["reserved"] % 256) == {3}  # no client can pass for another connection


def test_an_account_has_two_groups_of_searches_under_way_at_most():
    intake, sender = small_intake(1024)[0], Sender(Pace(Member(9, "desk"), {}, 9))
    searches = records(1000, tif=2).tobytes()

    def take_while_allowed(settled):
        while not sender.pace.waits_for(intake.cursor, settled):
            intake.packed(sender, 1, searches, 1000)
        return sender.next_request - 1

    assert [take_while_allowed(done) for done in (0, 63, 64, 192)] == [128, 128, 192, 320]


def test_an_account_rests_for_the_work_that_it_wastes_beyond_a_little():
    charges = {9: 10**9}  # to an earlier holder of the number
    pace = Pace(Member(9, "desk"), charges, 9)
    charges[9] += 100_000
    assert pace.rest_s() == 0
    charges[9] += 10**9
    assert 40 < pace.rest_s() <= 60
    assert pace.rest_s() > 40


async def test_a_large_change_reaches_the_ring_whole_or_not_at_all():
    rings = Rings(0)
    mail = Mail(Mailbox(int), Mailbox(int))
    sequencer = Sequencer(Intake(rings), mail)
    for count in (50_000, 30_000):
        sequencer.submit(records(count))
    await asyncio.sleep(0)
    assert rings.commands.written() == 50_000
    rings.commands.consume(mail.wake_at)
    sequencer.begin_round()
    await sequencer.accepted()
    assert rings.commands.written() == 80_000
