"""A venue whose accounts have run out."""

import msgspec
import numpy as np
import pytest

from pricetime.engine.codes import Bound, Side
from pricetime.engine.settings import BookConfig, book_commands, command
from pricetime.protocol import operating as m
from pricetime.protocol.framing import ProtocolError
from pricetime.protocol.messages import Listing
from pricetime.protocol.tokens import hash_token
from pricetime.server.state.directory import AccountNote, Directory, InstrumentNote
from tests.server.network.operating.office import BOOK, Office


@pytest.fixture(scope="module")
def full():
    """The journal of a venue that guests have filled."""
    directory = Directory()
    names = directory.write(AccountNote("g00000")).repeat(Bound.ACCOUNTS)
    text = b"".join(
        msgspec.msgpack.encode(AccountNote(f"g{n:05}")) for n in range(1, len(names) + 1)
    )
    rows = np.frombuffer(text, np.uint8).reshape(len(names), -1)
    names.view(np.uint8).reshape(len(names), -1)[:, : rows.shape[1]] = rows
    listing = directory.write(InstrumentNote(Listing(1, "X", "1", "1")))
    return [book_commands(1, BookConfig(min_price_tick=1)), listing, names]


def test_newcomers_take_the_places_of_idle_guests_and_trades_keep_their_names(full):
    office = Office(journal=full)
    assert office.directory.accounts["operator"] == 1
    office.ended.clear()
    office.ask(m.HaltVenue, False)
    assert not office.ended  # the operator is not taken for the guest whose number it has
    office.order("g00002", 1, Side.BUY, 5, 2)
    office.order("g00004", 1, Side.SELL, 5)
    office.operations.connections = lambda number: [""] if number == 3 else []
    assert office.order("new", 1, Side.SELL, 5)[-1] == ("fill", 1, "taker")
    assert office.ask(m.AddAccounts, {"team": hash_token("t")}, {}) is None

    office.restart(BOOK + '[[accounts]]\nname = "alice"')
    assert office.admits("alice") and office.admits("team", "t")
    assert [office.directory.accounts[name] for name in ("g00002", "g00003", "new")] == [2, 3, 4]
    assert [office.directory.names.account_at(4, trade) for trade in (1, 2)] == ["g00004", "new"]


def test_guests_with_orders_shut_out_only_other_guests(full):
    orders = command(0, id=1, price=1, qty=1).repeat(Bound.ACCOUNTS)
    orders["account"] = np.arange(1, len(orders) + 1)
    office = Office(journal=[*full, orders])
    assert office.admits("operator")
    assert office.market.index.count == Bound.ACCOUNTS - 1
    with pytest.raises(ProtocolError, match="too few are idle"):
        office.admits("new")
    office.ask(m.RemoveAccount, "g00007")
    assert office.operations.admit("new", "").number == 7
