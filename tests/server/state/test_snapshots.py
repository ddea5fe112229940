import random

import msgspec
import numpy as np
import pytest

from pricetime.config.schema import LimitsConfig
from pricetime.engine import BookConfig
from pricetime.engine.core import Core
from pricetime.engine.settings import book_commands
from pricetime.engine.snapshot import capture
from pricetime.protocol.messages import Listing
from pricetime.server.publishing.encoder import Encoder
from pricetime.server.state.directory import AccountNote, InstrumentNote, VenueNote
from pricetime.server.state.snapshots import State, decode, encode
from tests.server.junk import EDGES, SEEDS, mutated, wild_records

LIMITS = LimitsConfig(max_orders=1000)


def saved(state):
    return b"".join(encode(state.directory.names, capture(state.market), state.history))


@pytest.fixture(scope="module")
def snapshot():
    state = State.empty(LIMITS)
    for note in (VenueNote(7), InstrumentNote(Listing(1, "A", "0.01", "1")), AccountNote("maker")):
        state.directory.write(note)
    core, commands = Core(state.market, None), wild_records(0, 300)
    core.process(book_commands(1, BookConfig(200)), True)
    commands["account"], commands["display"][::7], commands["stop"][::11] = 1, 2, 200
    commands["action"] %= 4
    reports = core.process(commands)
    state.history.account(1).extend(reports[:10])
    state.history.account(1).acks = {0: 4, 7: 2}
    state.history.trades.extend(reports[10:15])
    state.history.makers.extend(reports[15:20])
    assert state.market.index.count > 10
    return saved(state)


def split(data):
    size = int.from_bytes(data[:8], "little")
    return msgspec.msgpack.decode(data[8 : 8 + size]), data[8 + size + -size % 8 :]


def joined(heading, arrays):
    text = msgspec.msgpack.encode(heading)
    return len(text).to_bytes(8, "little") + text + bytes(-len(text) % 8) + arrays


def test_a_snapshot_gives_back_the_state_that_made_it(snapshot):
    state = decode(snapshot, 5, LIMITS)
    assert (state.position, state.directory.accounts) == (5, {"maker": 1})
    assert (state.history.account(1).next, state.history.account(1).acks) == (11, {0: 4, 7: 2})
    heading, again = split(snapshot)[0], split(saved(state))[0]
    assert again == heading


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 3}, "version 3"),
        ({"trades": [1, 2**62, 0]}, "shorter"),
        ({"books": []}, "no book"),
        ({"names": {"listings": [[2, "A", "1", "1"]]}}, "instrument"),
        ({"names": {"listings": [[1, "A", "one", "1"]]}}, "instrument"),
        ({"names": {"accounts": ["maker"] * 65_536}}, "accounts"),
    ],
)
def test_a_snapshot_that_no_server_could_have_written_is_refused(snapshot, change, cause):
    heading, arrays = split(snapshot)
    with pytest.raises(ValueError, match=cause):
        decode(joined(heading | change, arrays), 0, LIMITS)


def with_one_value_changed(rng, value):
    if isinstance(value, dict | list) and value and rng.random() < 0.95:
        key = rng.choice(list(value) if isinstance(value, dict) else range(len(value)))
        value = value.copy()
        value[key] = with_one_value_changed(rng, value[key])
        return value
    return rng.choice([*EDGES, None, "", [], {}])


@pytest.mark.parametrize("seed", SEEDS)
def test_fuzz_snapshot_is_refused_or_gives_a_venue_that_runs(snapshot, seed):
    rng, (heading, arrays), refused = random.Random(seed), split(snapshot), 0
    flow = wild_records(seed, 200)
    for turn in range(300):
        if turn % 3 == 0:
            data = mutated(rng, snapshot)
        elif turn % 3 == 1:
            data = joined(with_one_value_changed(rng, heading), arrays)
        else:
            raw = np.frombuffer(arrays, np.uint8).copy()
            raw[rng.randrange(len(raw))] = rng.choice([0, 1, 128, 255])
            data = joined(heading, raw.tobytes())
        try:
            state = decode(data, 0, LIMITS)
        except ValueError:
            refused += 1
            continue
        assert len(Core(state.market, None).process(flow)) >= 100
        for log in state.history.accounts.values():
            for rows in log.parts(log.first):
                assert Encoder().reports(rows, log.first, 0, 0)
    assert 0 < refused < 300
