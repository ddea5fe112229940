"""Random and damaged input. FUZZ_ROUNDS scales it, for runs on a checked build."""

import os
import random
from dataclasses import replace

import numpy as np
import pytest

from pricetime.engine import COMMAND, Action, Event, Venue
from pricetime.engine.controls import Control, Setting
from pricetime.engine.core import Core
from pricetime.engine.kernel import Market, digest
from pricetime.engine.settings import rules_commands
from pricetime.engine.snapshot import capture, restore
from tests.engine.audit import Audit, Ledger
from tests.engine.flows import EDGES, SCENES, Flow
from tests.engine.model import Command, pack, unpack
from tests.engine.reference import ReferenceVenue

rounds = pytest.mark.parametrize("seed", range(int(os.environ.get("FUZZ_ROUNDS", "1"))))
CAPACITY, BOOKS = 40, 5
KNOWN_RULES = [control for control in Control if control != Control.RULES]  # another stops it


def small_core(scene):
    venue = Venue()
    venue._core.replace(Market(min(CAPACITY, scene.capacity), BOOKS))
    venue._core.process(rules_commands(), True)
    return scene.set_up(venue)._core


def damage(records, share, chance):
    """Flips bits, and overwrites bytes and whole words."""
    octets, words = records.view(np.uint8), records.view(np.int64)
    for _ in range(int(len(records) * share) + bool(len(records))):
        how = chance.randrange(3)
        if how == 0:
            octets[chance.randrange(len(octets))] ^= 1 << chance.randrange(8)
        elif how == 1:
            octets[chance.randrange(len(octets))] = chance.randrange(256)
        else:
            words[chance.randrange(len(words))] = chance.choice(EDGES)
    return records


def any_control(chance):
    numbers = [*EDGES, *range(4), 100]
    return Command(
        chance.choice([*Setting, 31, 37, 2**64 - 1]),
        *chance.choices(numbers, k=5),
        action=chance.choice([*KNOWN_RULES, *[Control.SET] * 6]),
        side=chance.randrange(5),
        tif=chance.randrange(5),
        reserved=chance.choice([0, 0, 1, 63, 64, 256]),
        instrument=chance.choice([*range(BOOKS + 2), 65_535]),
        account=chance.choice([0, 1, 2, 65_535]),
    )


def run_audited(core, commands, ledger, controls=False):
    rows = core.process(commands, controls)
    ledger.follow(unpack(rows[rows["event"] != Event.REJECTED]))  # REFUSE may give any reason
    audit = Audit(core.market)
    assert audit.open_quantities() == ledger.open
    return audit


@rounds
def test_fuzz_damaged_commands_get_the_reference_answers(seed):
    chance = random.Random(seed)
    for scene in SCENES.values():
        core, flow = small_core(scene), Flow(scene, seed)
        reference = replace(scene, capacity=core.market.capacity).build(ReferenceVenue)
        for _ in range(12):
            commands = damage(pack(flow.take(50)), 0.5, chance)
            expected = [r for row in commands.tolist() for r in reference.process(Command(*row))]
            assert unpack(core.process(commands)) == expected
            assert not Audit(core.market).crossed_books()


@rounds
@pytest.mark.parametrize("controls", [False, True])
def test_fuzz_random_bytes_leave_the_pools_in_agreement(seed, controls):
    chance, scene, ledger = random.Random(seed), SCENES["three books"], Ledger()
    core, flow = small_core(scene), Flow(scene, seed)
    for _ in range(20):
        noise = np.frombuffer(bytearray(chance.randbytes(100 * COMMAND.itemsize)), COMMAND)
        # Otherwise nearly all of them would fail the first check.
        noise["action"][::2] = chance.choices([*Action, *KNOWN_RULES], k=50)
        noise["instrument"][::2] %= 4
        run_audited(core, np.concatenate([pack(flow.take(50)), noise]), ledger, controls)


@rounds
def test_fuzz_controls_among_orders_leave_a_state_that_restores(seed):
    chance = random.Random(seed)
    for scene in SCENES.values():
        core, flow, ledger = small_core(scene), Flow(scene, seed), Ledger()
        for _ in range(8):
            commands = flow.take(50) + [any_control(chance) for _ in range(10)]
            chance.shuffle(commands)
            audit = run_audited(core, damage(pack(commands), 0.1, chance), ledger, controls=True)
            assert not audit.crossed_books()
        twin = Market(CAPACITY, BOOKS)
        restore(twin, capture(core.market))
        assert digest(twin) == digest(core.market)


@rounds
def test_fuzz_a_damaged_snapshot_is_refused_or_gives_a_working_venue(seed):
    chance, refusals = random.Random(seed), []
    for scene in SCENES.values():
        core, flow = small_core(scene), Flow(scene, seed)
        for _ in range(12):
            core.process(pack(flow.take(40)))
            state, market = capture(core.market), Market(CAPACITY, BOOKS)
            damage_state(state, chance)
            try:
                restore(market, state)
            except ValueError:
                refusals.append(True)
                continue
            refusals.append(False)
            ledger = Ledger(Audit(market).open_quantities())
            commands = [*flow.take(60), Command(action=Action.TIME, time_ns=2**63 - 1)]
            run_audited(Core(market, None), pack(commands), ledger)
    assert set(refusals) == {True, False}


def damage_state(state, chance):
    how = chance.randrange(8)
    if how > 5 and state.tables:
        name = chance.choice(list(state.tables))
        rows = damage(
            np.frombuffer(bytearray(state.tables[name]), np.int64), 0.05, chance
        ).tobytes()
        state.tables[name] = rows[: chance.choice([len(rows), chance.randrange(len(rows))])]
    elif how < 3:
        damage(state.terms if how == 0 else state.orders, 0.05, chance)
    elif how == 3:
        name = chance.choice(["orders", "terms", "books"])
        rows = getattr(state, name)
        setattr(state, name, rows[: chance.randint(0, len(rows))])
    else:
        values = chance.choice([state.counters, *state.books, *state.accounts.values()])
        values[chance.choice(list(values))] = chance.choice([*EDGES, 2**64, None, "7"])
