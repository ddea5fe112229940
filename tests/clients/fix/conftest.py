import itertools
from contextlib import ExitStack

import pytest

from pricetime.protocol.tokens import hash_token
from tests.clients.fix.engines import CheckedPeer
from tests.clients.fix.peers import GatewayProcess
from tests.venues import VenueProcess

TOKEN = "the token"
BOOKS, TRADERS = 120, 120
CONFIG = "\n".join(
    [
        '[[assets]]\nname = "USD"\nunit = "0.0001"\ncredit = "unlimited"',
        '[[assets]]\nname = "ACME"\nunit = 1\ncredit = 100',
        '[[instruments]]\nsymbol = "ACME"\ntick = "0.05"\nlot = 1\nbase = "ACME"\nquote = "USD"',
        "maker_fee_bps = -1\ntaker_fee_bps = 5",
        *(f'[[instruments]]\nsymbol = "B{n}"\ntick = "0.05"\nlot = 1' for n in range(BOOKS)),
        *(f'[[accounts]]\nname = "t{n}"' for n in range(TRADERS)),
        f'[[accounts]]\nname = "guarded"\ntoken_hash = "{hash_token(TOKEN)}"',
        '[[accounts]]\nname = "operator"\noperator = true',
    ]
)
_books, _traders = itertools.count(), itertools.count()


@pytest.fixture(scope="session")
def fix_venue(tmp_path_factory):
    """Shared, so each test takes books and accounts of its own."""
    with VenueProcess(tmp_path_factory.mktemp("fix-venue"), CONFIG, data=False) as venue:
        yield venue


@pytest.fixture(scope="session")
def gateway(fix_venue, tmp_path_factory):
    with GatewayProcess(tmp_path_factory.mktemp("fix"), [fix_venue]) as process:
        yield process
        assert process.process.poll() is None, process.output


@pytest.fixture
def held():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def token():
    return TOKEN


@pytest.fixture
def symbol():
    return f"B{next(_books)}"


@pytest.fixture
def new_account():
    return lambda: f"t{next(_traders)}"


@pytest.fixture
def log_on(held, new_account):
    def log_on(gateway, account=None):
        peer = held.enter_context(CheckedPeer(gateway.port, account or new_account()))
        peer.log_on().must("35=A")
        return peer

    return log_on


@pytest.fixture
def maker(log_on, gateway):
    return log_on(gateway)


@pytest.fixture
def taker(log_on, gateway):
    return log_on(gateway)
