import sys
from pathlib import Path

import pytest

from tests.server.wire import Dialer
from tests.venues import VenueProcess


def with_limits(config="", **limits):
    """A bare wire sends no heartbeats, so no deadline is near unless a test sets it."""
    patient = dict.fromkeys(["silence_timeout_s", "login_timeout_s", "stall_timeout_s"], 120)
    lines = [f"limits.{key} = {value}\n" for key, value in (patient | limits).items()]
    return "".join(lines) + config


def rigged_program(switches):
    return [sys.executable, "-P", Path(__file__).with_name("rigged.py"), switches]


@pytest.fixture
def start(start_venue):
    """`start_venue`, with the keys of `[limits]` as a dictionary."""

    def start(config="", *args, limits=None, **options):
        return start_venue(with_limits(config, **limits or {}), *args, **options)

    return start


@pytest.fixture
def rigged(start, tmp_path):
    """A venue whose faults are turned on by files in `tmp_path`."""
    program = rigged_program(tmp_path)
    return lambda *args, **options: start(*args, program=program, **options)


@pytest.fixture
async def dial():
    dialer = Dialer()
    yield dialer
    for wire in dialer.wires:
        wire.reset()


@pytest.fixture(scope="session")
def shared_venue(tmp_path_factory):
    with VenueProcess(tmp_path_factory.mktemp("shared"), with_limits()) as venue:
        yield venue


@pytest.fixture
def shared(shared_venue):
    """One venue for the tests that need only accounts and books of their own. None may hurt it."""
    yield shared_venue
    assert shared_venue.process.poll() is None, shared_venue.output
    assert "Traceback" not in shared_venue.output
