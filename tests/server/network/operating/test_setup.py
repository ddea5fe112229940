"""Changes by the configuration and by operators, and which of them wins."""

import re

import pytest

from pricetime.engine.codes import Flag, Side, Trigger
from pricetime.engine.settings import BookConfig, book_commands
from pricetime.protocol import operating as m
from pricetime.protocol.messages import Listing
from pricetime.protocol.tokens import hash_token
from pricetime.server.errors import ServerError
from pricetime.server.state.directory import Directory, InstrumentNote
from pricetime.server.state.replaying import balances_of
from tests.server.network.operating.office import BOOK, Office

OPERATOR = '[[accounts]]\nname = "operator"\noperator = true\n'
ACCEPTED = [("accepted", 1, "none")]


def account(name, keys=""):
    return f'[[accounts]]\nname = "{name}"\n{keys}\n'


def with_token(name, token, keys=""):
    return account(name, f'token_hash = "{hash_token(token)}"\n{keys}')


@pytest.mark.parametrize("apply", [Office.restart, Office.reload])
def test_what_the_configuration_takes_away_ends_its_orders_before_any_stop_fires(apply):
    office = Office(BOOK + account("leaver") + account("other"))
    office.order("other", 1, Side.BUY, 200)
    office.order("leaver", 2, Side.BUY, 90)
    office.order("other", 3, Side.BUY, 50)
    office.order("other", 4, Side.SELL, 60, stop=95, flags=Flag.STOP, trigger=Trigger.QUOTE)
    assert apply(office, BOOK + "max_price = 100\n" + account("other")) == [
        ("cancelled", 1, "operator"),
        ("cancelled", 2, "operator"),
        ("triggered", 4, "none"),
    ]
    assert not office.admits("leaver")


@pytest.mark.parametrize("apply", [Office.restart, Office.reload])
def test_an_account_that_may_no_longer_trade_loses_its_orders(apply):
    office = Office(BOOK + account("a"))
    office.order("a", 1, Side.BUY, 1)
    assert apply(office, BOOK + account("a", "read_only = true")) == [("cancelled", 1, "operator")]


def test_an_operators_changes_outlast_a_file_that_has_not_changed_those_keys():
    file = BOOK + "max_qty = 50\n" + OPERATOR + with_token("a", "old", "max_order_qty = 5")
    office = Office(file)
    office.ask(m.ChangeAccount, "a", {"max_order_qty": "20", "token_hash": hash_token("new")})
    office.ask(m.ChangeInstrument, "X", {"max_qty": "10"})
    office.restart(
        file.replace("max_qty = 50", "max_qty = 50\nmin_qty = 2") + "max_open_orders = 9"
    )
    assert not office.admits("a", "old")
    assert office.order("a", 1, Side.BUY, 1, 10, "new") == ACCEPTED
    assert office.order("a", 2, Side.BUY, 1, 11, "new") == [("rejected", 2, "bad_quantity")]
    assert office.order("a", 2, Side.BUY, 1, 1, "new") == [("rejected", 2, "bad_quantity")]

    office.reload(file.replace("max_order_qty = 5", "max_order_qty = 6"))
    assert office.order("a", 2, Side.BUY, 1, 7, "new") == [("rejected", 2, "size_limit")]


def test_a_start_without_the_file_does_not_bring_back_a_replaced_token():
    file = BOOK + OPERATOR + with_token("a", "leaked")
    office = Office(file)
    office.ask(m.ChangeAccount, "a", {"token_hash": hash_token("new")})
    office.restart(BOOK)
    office.restart(file)
    assert (office.admits("a", "leaked"), office.admits("a", "new")) == (False, True)


def test_a_made_account_stays_until_the_file_has_listed_and_dropped_it():
    office = Office(BOOK + OPERATOR)
    office.ask(m.AddAccounts, {"a": hash_token("t")}, {})
    for file, admitted in ("", True), (account("a"), True), ("", False):
        office.restart(BOOK + OPERATOR + file)
        assert (office.admits("a", "t"), office.admits("a")) == (admitted, False)
    office.ask(m.AddAccounts, {"a": hash_token("again")}, {})
    office.restart()
    assert office.admits("a", "again")


def test_a_removed_account_stays_removed_until_the_file_gives_it_a_new_token():
    office = Office(BOOK + OPERATOR + with_token("a", "t"))
    office.order("a", 1, Side.BUY, 1, token="t")
    office.ask(m.RemoveAccount, "a")
    assert office.reports() == [("cancelled", 1, "operator")]
    assert office.ended == [(2, "this account has been removed")]
    office.restart(BOOK + OPERATOR + with_token("a", "t", "max_open_orders = 1"))
    assert not office.admits("a", "t")
    office.reload(BOOK + OPERATOR + with_token("a", "new"))
    assert office.admits("a", "new")


def test_a_delisted_instrument_stays_delisted_until_it_is_added_again():
    office = Office()
    office.order("a", 1, Side.BUY, 1)
    office.ask(m.Delist, "X")
    assert office.reports() == [("cancelled", 1, "operator")]
    office.restart(BOOK + "max_qty = 9")
    assert office.order("a", 1, Side.BUY, 1) == [("rejected", 1, "unknown_symbol")]
    assert office.ask(m.ListInstrument, "X", {"tick": "1", "lot": "1"}) is None
    assert office.order("a", 1, Side.BUY, 1) == ACCEPTED


def test_an_instrument_that_the_first_release_listed_keeps_its_limits_through_a_change():
    book = book_commands(1, BookConfig(min_price_tick=5, max_volume=7))
    office = Office(journal=[book, Directory().write(InstrumentNote(Listing(1, "OLD", "1", "1")))])
    office.ask(m.ChangeInstrument, "OLD", {"max_price": "9"})
    for price, qty, why in (4, 1, "bad_price"), (10, 1, "bad_price"), (5, 8, "bad_quantity"):
        assert office.order("a", 1, Side.BUY, price, qty) == [("rejected", 1, why)]
    assert office.order("a", 1, Side.BUY, 9, 7) == ACCEPTED


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        (lambda file: file.replace("tick = 1", "tick = 2"), "a tick cannot change"),
        (
            lambda file: file + "[server]\nport = 9\n[limits]\ntrades_kept = 5",
            "server.port, limits.trades_kept needs a restart",
        ),
        (
            lambda file: file.replace("lot = 1", "lot = 1\nmin_qty = 20"),
            "what an operator has changed",
        ),
        (lambda file: file + '[[rounds]]\ntrading_s = 5\nclosed_s = 5\nsymbols = ["Z"]', "names Z"),
        (lambda file: BOOK, "listing no accounts"),
    ],
)
def test_a_reload_with_a_mistake_changes_nothing(mistake, cause):
    office = Office(BOOK + OPERATOR + account("a"))
    office.ask(m.ChangeInstrument, "X", {"max_qty": "10"})
    before = len(office.journal), office.directory.copy_names()
    with pytest.raises(ServerError, match=re.escape(cause)):
        office.reload(mistake(BOOK.replace("X", "NEW") + BOOK + OPERATOR + account("new")))
    assert (len(office.journal), office.directory.names) == before
    assert (office.admits("a"), office.admits("new")) == (True, False)


@pytest.mark.parametrize(
    ("request_", "cause"),
    [
        ((m.AddAccounts, {"new": hash_token("t"), "a": hash_token("t")}, {}), "a exists already"),
        ((m.AddAccounts, {"new": hash_token("t"), "=x": hash_token("t")}, {}), "name must be"),
        ((m.AddAccounts, {"new": ""}, {}), "token_hash cannot be empty"),
        ((m.AddAccounts, {"new": hash_token("t")}, {"name": "a"}), "name cannot be set"),
        ((m.ChangeAccount, "a", {"token_hash": "pt_secret"}), "sha256: and 64 hex digits"),
        ((m.ChangeAccount, "a", {"max_order_qyt": ""}), "did you mean max_order_qty?"),
        ((m.ChangeAccount, "operator", {"read_only": "true"}), "cannot remove or demote itself"),
        ((m.RemoveAccount, "operator"), "cannot remove or demote itself"),
        ((m.RemoveAccount, "nobody"), "no account 'nobody'"),
        ((m.ChangeInstrument, "X", {"lot": "2"}), "a lot cannot change"),
        ((m.ChangeInstrument, "X", {"min_qty": "5", "max_qty": "4"}), "at least min_qty"),
        ((m.ChangeInstrument, "X", {"auction_tie": "high"}), "'limit' or 'reference'"),
    ],
)
def test_a_refused_request_names_its_cause_and_changes_nothing(request_, cause, caplog):
    caplog.set_level("INFO")
    office = Office(BOOK + OPERATOR + account("a"))
    before = office.directory.copy_names()
    assert cause in office.ask(*request_)
    assert office.directory.names == before
    assert "pt_secret" not in caplog.text


def test_the_first_starts_token_can_be_replaced_and_ends_once_accounts_are_listed():
    public = '[server]\nhost = "0.0.0.0"\n'
    office = Office(BOOK + public)
    operator = office.operations.admit("operator", office.token)
    change = m.ChangeAccount(1, "operator", {"token_hash": hash_token("new")})
    office.submit(office.operations.request(operator, change).commands)
    office.restart()
    assert (office.admits("operator", office.token), office.admits("operator", "new")) == (
        False,
        True,
    )
    office.restart(BOOK + with_token("a", "t") + public)
    assert not office.admits("operator", "new")


def test_max_orders_may_go_below_the_live_orders():
    office = Office()
    for id in range(1, 6):
        office.order("a", id, Side.BUY, 1)
    assert office.restart(BOOK + "[limits]\nmax_orders = 2") == []
    assert office.order("a", 6, Side.BUY, 1)[-1] == ("cancelled", 6, "capacity")
    office.reload(BOOK + "[limits]\nmax_orders = 6")
    assert office.order("a", 6, Side.BUY, 1) == [("accepted", 6, "none")]


def test_an_account_that_is_added_again_gets_each_opening_once():
    office = Office('assets = [{name = "USD", unit = 1, opening = 5}]\n' + BOOK)
    office.ask(m.AddAccounts, {"a": hash_token("t")}, {})
    office.ask(m.RemoveAccount, "a")
    office.ask(m.AddAsset, "EUR", {"unit": "1", "opening": "7"})
    office.ask(m.AddAccounts, {"a": hash_token("u")}, {})
    own = office.directory.accounts["a"]
    assert [each.balance for each in balances_of(office.market) if each.holder == own] == [5, 7]
