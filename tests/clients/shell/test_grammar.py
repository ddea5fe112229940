"""The shell's language."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pricetime.clients.shell.grammar import COMMANDS, Mistake, completions, parse

SYMBOLS = ["DEMO", "BTC/USD", "7203", "A@B"]


@pytest.mark.parametrize(
    ("line", "values"),
    [
        ("buy 10 @ 100.25", {"qty": "10", "price": "100.25"}),
        ("BUY 10@-1  # a comment", {"qty": "10", "price": "-1"}),
        ("sell 5 market", {"qty": "5", "price": "market"}),
        (
            "sell demo 5 at market ioc",
            {"symbol": "DEMO", "qty": "5", "price": "market", "tif": "ioc"},
        ),
        ("sell 5 7203 @1", {"symbol": "7203", "qty": "5", "price": "1"}),
        (
            "sell 5 @ 1 A@B post-only",
            {"symbol": "A@B", "qty": "5", "price": "1", "post_only": True},
        ),
        (
            "buy 9 @ 2 stop 1 trigger quote stp decrement display 3 id 4 expire 2m",
            {"qty": "9", "price": "2", "stop": "1", "trigger": "quote", "stp": "decrement"}
            | {"display": "3", "id": 4, "expire_s": 120},
        ),
        ("cancel 3", {"id": 3}),
        ("cancel all sell btc/usd", {"side": "sell", "symbol": "BTC/USD"}),
        ("modify 3 price 2 total_qty 5", {"id": 3, "price": "2", "total_qty": "5"}),
        ("reduce 3 1", {"id": 3, "qty": "1"}),
        ("book DEMO 5", {"symbol": "DEMO", "count": 5}),
        ("trades 20", {"count": 20}),
        ("help buy", {"topic": "buy"}),
    ],
)
def test_a_line_is_read_as_it_was_meant(line, values):
    assert parse(line, SYMBOLS) == (line.split()[0].lower(), values)


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("byu 10 @ 1", "did you mean buy?"),
        ("buy 10", "give a price or say market"),
        ("buy 10 100.25", "buy 10 @ 100.25"),
        ("buy 10 @", "the price is missing"),
        ("buy 1,000 @ 1", "no commas"),
        ("buy ten @ 1", "must be a number, not 'ten'"),
        ("sell 5 markte", "did you mean market?"),
        ("sell 5 @ 1 market", "the price is given twice"),
        ("sell 5 @ 1 DEMOO", "did you mean DEMO?"),
        ("sell 5 @ 1 stp cancel_takr", "did you mean cancel_taker?"),
        ("sell 5 @ 1 expire soon", "such as 30s"),
        ("cancel", "the id is missing"),
        ("cancel all DEM", "did you mean DEMO?"),
        ("modify 3", "say what to change"),
        ("use", "the symbol is missing"),
        ("use DEM", "did you mean DEMO?"),
        ("book DEM", "did you mean DEMO?"),
        ("book 5 DEMO", "the form is: book [SYMBOL] [LEVELS]"),
        ("trades DEMO", "the form is: trades [COUNT]"),
    ],
)
def test_a_mistake_gets_a_hint(line, hint):
    with pytest.raises(Mistake, match=re.escape(hint)):
        parse(line, SYMBOLS)


WORDS = st.sampled_from([*SYMBOLS, "@", "1", "1.5", "all", "market", "stop", "id", "expire", "²"])


@settings(derandomize=True, max_examples=200, deadline=None, database=None)
@given(st.sampled_from(list(COMMANDS)), st.lists(WORDS | st.text("a1@. ", max_size=3), max_size=6))
def test_any_line_is_a_command_or_a_mistake(name, words):
    try:
        assert parse(" ".join([name, *words]), SYMBOLS).name == name
    except Mistake as mistake:
        assert "\n" not in str(mistake)


def test_completion_offers_what_fits():
    def offered(before):
        return completions(before, ["DEMO"], [4, 7])

    assert offered("") == list(COMMANDS)
    assert offered("cancel") == ["4", "7", "all"]
    assert offered("book") == ["DEMO"]
    assert offered("buy 1 @") == []
    assert offered("buy 1 @ 2 trigger") == ["trade", "quote"]
    assert {"ioc", "stop", "DEMO"} < set(offered("buy 1 @ 2"))
