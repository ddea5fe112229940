import itertools
import os

import pytest

from tests.venues import VenueProcess

# As the command does for itself, which is too late for a fork.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture
def start_venue(tmp_path):
    """Starts servers, given the arguments of `VenueProcess`, and ends them after the test."""
    venues, numbers = [], itertools.count()

    def start(*args, **options):
        venues.append(VenueProcess(tmp_path / f"venue{next(numbers)}", *args, **options))
        return venues[-1].start()

    yield start
    for venue in venues:
        venue.kill()


@pytest.fixture
def venue(start_venue):
    """The default venue, with a journal."""
    return start_venue()
