import csv
import io
from collections import deque

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pricetime.cli.files import ReportWriter, TableWriter, safe_text
from pricetime.cli.files.commands import Written
from pricetime.engine.codes import Detail, Event
from pricetime.engine.records import REPORT
from pricetime.protocol.decimals import Instrument
from pricetime.protocol.messages import Listing

STEPS = ["1", "0.05", "0.00000001", "250", "0." + "0" * 17 + "1", "0." + "0" * 24 + "5"]
INSTRUMENTS = [Instrument(Listing(n, f"S{n}", step, step)) for n, step in enumerate(STEPS, 1)]


class Terminal(io.StringIO):
    def isatty(self):
        return True


def reports(count=1, **fields):
    batch = np.zeros(count, REPORT)
    for name, values in fields.items():
        batch[name] = values
    return batch


def rows_of(out):
    return list(csv.DictReader(out.getvalue().splitlines()))


@settings(derandomize=True, deadline=None)
@given(
    st.lists(
        st.tuples(
            st.sampled_from(INSTRUMENTS),
            st.integers(-1000, 1000) | st.integers(-(10**18), 10**18),
            st.integers(0, 2**64 - 1),
        ),
        min_size=1,
        max_size=3,
    )
)
def test_numbers_of_any_size_are_printed_exactly(rows):
    out = io.StringIO()
    batch = [reports(instrument=each.number, price=steps, id=id_) for each, steps, id_ in rows]
    ReportWriter(out, INSTRUMENTS, "maker").write(np.concatenate(batch))
    assert [(row["symbol"], row["price"], row["id"]) for row in rows_of(out)] == [
        (each.symbol, each.prices.text(steps), str(id_)) for each, steps, id_ in rows
    ]


def test_a_long_batch_of_wide_rows_is_written_whole():
    out, account = io.StringIO(), "ü" * 64
    ReportWriter(out, INSTRUMENTS, account).write(reports(9000, id=range(9000), account=7))
    assert [(row["account"], int(row["id"])) for row in rows_of(out)] == [
        (account, number) for number in range(9000)
    ]


def test_accounts_and_instruments_may_be_added_between_batches():
    out, instruments, accounts = io.StringIO(), INSTRUMENTS[:1], ["a"]
    writer = ReportWriter(out, instruments, accounts)
    writer.write(reports(instrument=1))
    instruments.append(INSTRUMENTS[1])
    accounts.append("b")
    writer.write(reports(instrument=2, account=1, price=3))
    assert out.getvalue().splitlines()[1:] == [
        "accepted,a,0,S1,buy,0,0,0,,,",
        "accepted,b,0,S2,buy,0.15,0.00,0.00,,,",
    ]


def test_a_reason_newer_than_this_program_is_shown_as_its_number():
    out = io.StringIO()
    ReportWriter(out, INSTRUMENTS, "a").write(reports(event=Event.REJECTED, detail=200, id=5))
    assert out.getvalue().splitlines()[1] == "rejected,a,5,,,,,,200,,"


def test_an_unknown_symbol_is_shown_on_its_own_rejection():
    out = io.StringIO()
    written = deque([(1, "refused otherwise"), (2, "ONE"), (2, "TWO")])
    details = [Detail.NOT_PERMITTED, Detail.UNKNOWN_SYMBOL, Detail.UNKNOWN_SYMBOL]
    writer = ReportWriter(out, INSTRUMENTS, "a", Written(unknown_symbols=written))
    writer.write(reports(3, event=Event.REJECTED, detail=details, id=[1, 2, 2]))
    assert [row["symbol"] for row in rows_of(out)] == ["", "ONE", "TWO"]


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("BTC/USD", "BTC/USD"),
        ("Zürich", "Zürich"),
        ("=SUM(A1)", "'=SUM(A1)"),
        ("@a", "'@a"),
        ("-1+2", "'-1+2"),
        ("a;=1", r"a\x3b=1"),
        ('a,"b"', r"a\x2c\x22b\x22"),
        ("\x1b[2J\n\u202e", r"\x1b[2J\n\u202e"),
    ],
)
def test_users_text_stays_one_cell_of_text(text, shown):
    assert safe_text(text) == shown


def test_a_terminal_gets_aligned_columns_under_a_header_that_follows_their_width():
    out = Terminal()
    table = TableWriter(out, ["symbol", "qty", "side"], numeric=["qty"])
    table.write([["A", "BB"], ["5", "10"], ["buy", ""]])
    table.write([[], [], []])
    table.write([["A"], ["7"], ["sell"]])
    table.write([["A"], ["12345"], ["buy"]])
    assert out.getvalue().splitlines() == [
        "symbol  qty  side",
        "A         5  buy",
        "BB       10",
        "A         7  sell",
        "symbol    qty  side",
        "A       12345  buy",
    ]


def test_a_table_without_rows_has_its_header_once():
    for out, header in (Terminal(), "symbol  qty\n"), (io.StringIO(), "symbol,qty\n"):
        TableWriter(out, ["symbol", "qty"]).finish()
        assert out.getvalue() == header
