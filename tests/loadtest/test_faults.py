"""Short runs of the harnesses that break a venue while clients trade."""

import numpy as np
import pytest

from loadtest import failovers, kills
from loadtest.crowd import REQUEST, compare
from loadtest.trials import Broken
from tests.server.journal.logs import orders


def test_nothing_is_lost_or_doubled_by_kills_at_random_moments(tmp_path):
    assert "equal a replay" in kills.run(tmp_path, kills=4, seed=1)


def test_nothing_is_lost_or_doubled_by_a_round_of_failovers(tmp_path):
    verdict, pauses_s = failovers.run(tmp_path, rounds=1, seed=1, lease_s=3.0)
    assert "equal a replay" in verdict
    assert len(pauses_s) == 6


@pytest.mark.parametrize("rows", [[0, 1], [0, 2], [0, 1, 1, 2], [0, 1, 2, 2], [1, 0, 2], []])
def test_the_comparison_notices_a_row_that_is_lost_doubled_or_misplaced(rows):
    stored = orders(3)
    compare("requests", np.split(stored, 3), stored, REQUEST)
    with pytest.raises(Broken):
        compare("requests", [stored[rows]], stored, REQUEST)
