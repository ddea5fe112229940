import pytest

from pricetime.clients import Client
from tests.venues import VenueProcess


@pytest.fixture(scope="session")
def shared_venue(tmp_path_factory):
    """Starting a server takes longer than most of these tests do."""
    with VenueProcess(tmp_path_factory.mktemp("shared")) as venue:
        yield venue


@pytest.fixture
def symbol(shared_venue):
    """An instrument of the test's own, with tick 0.01 and lot 1."""
    with Client(shared_venue.address, account="operator") as operator:
        symbol = f"S{len(operator.instruments)}"
        assert operator.add_instrument(symbol, "0.01", 1).status == "done"
    return symbol


@pytest.fixture
def maker(shared_venue, symbol):
    with Client(shared_venue.address, account=f"maker{symbol}") as client:
        yield client


@pytest.fixture
def taker(shared_venue, symbol):
    with Client(shared_venue.address, account=f"taker{symbol}") as client:
        yield client
