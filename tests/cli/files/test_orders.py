import csv
import io
from decimal import Decimal, localcontext

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pricetime.cli.errors import CommandError
from pricetime.cli.files import OrderReader, lines
from pricetime.cli.files.ids import FIRST_NUMBER
from pricetime.engine.codes import NO_SUCH_INSTRUMENT, Action, Flag, OrderType, TimeInForce
from pricetime.engine.records import COMMAND
from pricetime.protocol.decimals import Instrument
from pricetime.protocol.messages import Listing

ACME = Instrument(Listing(1, "ACME", "0.05", "1"))
COIN = Instrument(Listing(2, "COIN", "0.5", "0.001"))
HEADER = "action,id,side,price,qty\n"
CLEAN = """\
action,account,id,symbol,side,price,qty,tif,post_only
add,Zürich,1,ACME,sell,100.25,10,,true
add,taker,18446744073709551615,COIN,buy,market,0.125,ioc,
modify,Zürich,1,ACME,,100.5,,,
cancel_all,taker,,,,,,,
"""


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("orders") / "orders.csv"

    def read(content, instruments=(ACME, COIN), batches=None, **options):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        batches = [] if batches is None else batches
        with OrderReader(str(path), instruments, **options) as orders:
            for batch in orders:
                batches.append(batch)
        return np.concatenate([np.zeros(0, COMMAND), *batches])

    return read


def fields(commands):
    """Each command without its zeros."""
    return [
        {name: value for name, value in zip(COMMAND.names, row, strict=True) if value}
        for row in commands.tolist()
    ]


@pytest.mark.parametrize("delimiter", ",;\t|")
def test_spaces_may_stand_around_a_cells_quotes(read, delimiter):
    rows = (line.split(",") for line in CLEAN.splitlines())
    text = "".join(delimiter.join(f' "{cell}"  ' for cell in row) + "\n" for row in rows)
    assert fields(read(text)) == fields(read(CLEAN))


def test_rows_become_commands_in_their_own_instruments_ticks_and_lots(read):
    assert fields(read(CLEAN)) == [
        {
            "account": 1,
            "id": 1,
            "instrument": 1,
            "side": 1,
            "price": 2005,
            "qty": 10,
            "post_only": 1,
        },
        {
            "account": 2,
            "id": 2**64 - 1,
            "instrument": 2,
            "qty": 125,
            "order_type": OrderType.MARKET,
            "tif": TimeInForce.IOC,
        },
        {
            "account": 1,
            "id": 1,
            "instrument": 1,
            "action": Action.MODIFY,
            "price": 2010,
            "flags": Flag.KEEP_QTY,
        },
        {"account": 2, "action": Action.CANCEL_ALL},
    ]


def test_a_zero_is_not_an_empty_cell(read):
    commands = read(
        "action,id,side,price,qty,stop,display,total_qty\n"
        "add,1,buy,1,1,0,0,\nmodify,1,,0,0,,,\nmodify,1,,,,,,0\nmodify,1,,1,1,,,1\n"
        "cancel_all,,buy,,,,,\n",
        [ACME],
    )
    assert commands["flags"].tolist() == [
        Flag.STOP | Flag.DISPLAY,
        0,
        Flag.KEEP_PRICE | Flag.TOTAL_QTY,
        Flag.BOTH_QTYS,
        Flag.ONE_SIDE,
    ]


def test_a_cancel_may_repeat_its_orders_details(read):
    assert fields(read(HEADER + "cancel,7,sell,1.5,3")) == [
        {"action": Action.CANCEL, "id": 7, "account": 1}
    ]


def quoted(text):
    out = io.StringIO()
    csv.writer(out, quoting=csv.QUOTE_ALL).writerows(csv.reader(text.splitlines()))
    return out.getvalue()


def european(text, delimiter=";"):
    return text.replace(",", delimiter).replace(".", ",")


AS_SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252") + b"\x1a",
    "carriage returns": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "semicolons": european(CLEAN),
    "tabs and decimal commas": european(CLEAN, "\t"),
    "sep line": "sep=;\n" + european(CLEAN),
    "title": 'Orders, "Monday\n\n,,,\n' + CLEAN,
    "titles with a command's word": "Auction,,May\nTime,,9:30\nNew,York\nClose,,,,,99.5\n" + CLEAN,
    "a table above": "Side,Price,Quantity\n" + CLEAN,
    "capitals": CLEAN.upper().replace("POST_ONLY", "Post Only").replace("L_A", "L-A"),
    "small letters": CLEAN.lower(),
    "spaces": CLEAN.replace(",", " , "),
    "no-break spaces": CLEAN.replace(",", "\xa0,"),
    "quotes": quoted(CLEAN),
    "empty rows": CLEAN.replace("\n", "\n\n  \n,,\n"),
    "full-width empty rows": CLEAN.replace("\n", "\n,,,,,,,,\n"),
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "tabs and an empty column": "".join(f",{line}\n" for line in CLEAN.splitlines()).replace(
        ",", "\t"
    ),
    "short rows": "".join(line.rstrip(",") + "\n" for line in CLEAN.splitlines()),
    "whole numbers as decimals": CLEAN.replace(",1,", ",1.0,").replace(",10,", ",+10.00,"),
    "a flag as a decimal": CLEAN.replace("true", "1.0").replace("ioc,", "ioc,0.00"),
    "a flag with a decimal comma": european(CLEAN.replace("true", "1.0")),
    "exponents": CLEAN.replace("100.25", "1.0025E+02").replace("0.125", "1.25e-1"),
    "an accent apart": CLEAN.replace("ü", "u\u0308", 1),
}


@pytest.mark.parametrize("block_bytes", [7, lines.BLOCK_BYTES])
@pytest.mark.parametrize("form", AS_SAVED)
def test_a_file_as_people_save_it_reads_like_a_clean_one(read, monkeypatch, form, block_bytes):
    want = fields(read(CLEAN))
    monkeypatch.setattr(lines, "BLOCK_BYTES", block_bytes)
    assert fields(read(AS_SAVED[form])) == want


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ('add,1,buy,1,"1,000"', "qty: '1,000' could mean 1000 or 1:"),
        ('add,1,buy,"1,5",1', "price: '1,5' has a comma: pass --decimal comma"),
        ('add,1,buy,"1,000.50",1', "price: '1,000.50' has thousands separators"),
        ("add,1,buy,1,1 000", "qty: '1 000' has thousands separators"),
        ("add,1,buy,1,1,000", "6 cells, where the header has 5"),
        ("add,1,buy,1,1,", "6 cells, where the header has 5"),
        ("add,1,buy,1,1_000", "qty: '1_000' is not a number"),
        ("add,1,buy,1,\u0661\u0662", "is not a number"),
        ("add,1,buy,1,5\0", r"qty: '5\x00' is not a number"),
        ("add,1,buy,NaN,1", "price: 'NaN' is not a number"),
        ("add,1,buy,.,1", "price: '.' is not a number"),
        ("add,1,buy,1,market", "qty: 'market' is not a number"),
        ("add,1,buy,1,1.23457E+11", "qty: '1.23457E+11' may have been rounded"),
        ("add,1,buy,1," + "9" * 300, "qty: longer than 256 bytes"),
        ("add,1,buy,1.01,1", "price: '1.01' is not a multiple of the tick 0.05"),
        ("add,1,buy,1,1.5", "qty: '1.5' is not a multiple of the lot 1"),
        ("add,1,buy,,1", "price: add needs one, or the word market"),
        ("add,1,,1,1", "side: add needs one"),
        ("reduce,1,,,", "qty: reduce needs one"),
        ("cancel,,,,", "id: cancel needs one"),
        ("cancel,2.00235E+15,,,", "id: '2.00235E+15' may have been rounded by a spreadsheet"),
        ("cancel,9007199254740992.0,,,", "has been through a float"),
        ("cancel,-1,,,", "id: '-1' is not a whole number"),
        ('cancel,"1,234,567",,,', "id: '1,234,567' has thousands separators"),
        ("cancle,1,,,", "action: 'cancle' is not known: did you mean cancel?"),
        (",1,,,", "action: is empty"),
        ("add,1,\x1b[2J,1,1", r"side: '\x1b[2J' is not known: choose from buy, sell"),
        ('add,1,buy,1,"1', "a quote is opened and not closed"),
        ('add,1,buy,"1"0,1', "a cell goes on after its quotes"),
        ('add,1,buy,1,"1" 0', "a cell goes on after its quotes"),
        ("disable,,,,", "account: disable needs one"),
        ("time,,,,", "time: time needs one"),
    ],
)
def test_a_bad_row_stops_the_run_between_the_rows_around_it(read, row, message):
    batches = []
    with pytest.raises(CommandError, match=r"orders\.csv, line 5\b") as caught:
        read(f"Title\n{HEADER}cancel,8,,,\n\n{row}\ncancel,9,,,\nnonsense\n", [ACME], batches)
    assert message in str(caught.value)
    assert np.concatenate(batches)["id"].tolist() == [8]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", ": no header. An order file is"),
        (b"PK\x03\x04" + bytes(range(256)) * 100, ": no header. An order file is"),
        ("\n" * 101 + HEADER, ": no header. An order file is"),
        ("x" * 70_000, "line 1: longer than 65536 characters"),
        ("action" + "," * 100, "line 1: more than 100 columns"),
        ("add,1,buy,1,1\n" + HEADER, "line 1: a command, but no header"),
        ("Title\ncancel_all,,,,\n" + HEADER, "line 2: a command, but no header"),
        ("Time,9:30,\nHalt,,\n" + HEADER, "line 2: a command, but no header"),
        ("Title\nauction,,,,\n" + HEADER, "line 2: a command, but no header"),
        ("halt\n" + HEADER, "line 1: a command, but no header"),
        ("DEMO;Auction\nsymbol;action\n", "line 1: a command, but no header"),
        ("time,,2030-01-31T09:00:00Z\naction,id,time\n", "line 1: a command, but no header"),
        ("NEW,x,B,1,1\n" + HEADER, "line 1: a command, but no header"),
        ("buy,1,1\nside,price,qty\nsell,1,1\n", "line 1: a command, but no header"),
        ("action,id,prise\n", "line 1, column 3: unknown column 'prise': did you mean price?"),
        ("action,qty,id,Qty\n", "line 1, column 4: qty is column 2 already"),
        ("action,id,\ncancel,1,x\n", "line 2, column 3: 'x' is in a column with no name"),
        ("action,id,side\ncancel,1,\ncancel,12", "line 3: 2 cells, where the header has 3, and no"),
        ("action,id,qty\nreduce,1,1\n", "column symbol: reduce needs one, as ticks or lots differ"),
        ("action,account\nhalt,=1+1\n", "column account: '=1+1' is not a name"),
        ("action,id,side,price,qty,total_qty\nadd,1,buy,1,1,1\n", "unless the action is modify"),
        ("action,time\ntime,2030-01-31T16:30:00\n", "has no time zone"),
        ("action,time\ntime,01/02/2030\n", "is neither a time like"),
        ("action,time\ntime,2030-01-31T16:30.5Z\n", "is neither a time like"),
        ("action,time\ntime,2300-01-01T00:00:00Z\n", "is not between 1970 and 2262"),
        ("action,time\ntime,9223372036854775808\n", "is not between 1970 and 2262"),
    ],
    ids=lambda text: repr(text[:30]),
)
def test_a_bad_file_names_its_cause(read, text, message):
    with pytest.raises(CommandError) as caught:
        read(text)
    assert message in str(caught.value)


@pytest.mark.parametrize(
    ("symbol", "price", "qty", "decimal", "lots"),
    [
        ("COIN", "2", "1,125", None, None),
        ("COIN", "2", "1.000", None, None),
        ("COIN", "2,5", "1.000", None, None),
        ("COIN", "2,5", "1,125", None, 1125),
        ("COIN", "2.5", "1.125", None, 1125),
        ("COIN", "2", "0,125", None, 125),
        ("COIN", "2", "1234,500", None, 1_234_500),
        ("COIN", "2", "1,125", "comma", 1125),
        ("COIN", "2", "1.000", "comma", None),
        ("ACME", "2,5", "1,000", None, None),
        ("ACME", "2.5", "1.000", None, None),
        ("ACME", "2", "1.000", "point", 1),
    ],
)
def test_three_digits_after_a_mark_are_decimals_only_if_that_is_known(
    read, symbol, price, qty, decimal, lots
):
    text = f"action;id;symbol;side;price;qty\nadd;1;{symbol};buy;{price};{qty}\n"
    if lots is None:
        with pytest.raises(CommandError, match=f"line 2, column qty: '{qty}' could mean"):
            read(text, decimal=decimal)
    else:
        assert read(text, decimal=decimal)["qty"].tolist() == [lots]


@pytest.mark.parametrize("block_bytes", [7, lines.BLOCK_BYTES])
def test_a_row_below_has_no_say_in_the_decimal_mark(read, monkeypatch, block_bytes):
    def file(*quantities):
        return "action;id;qty\n" + "".join(f"reduce;1;{qty}\n" for qty in quantities)

    monkeypatch.setattr(lines, "BLOCK_BYTES", block_bytes)
    assert read(file("0,5", "1,125", "2.5"), [COIN])["qty"].tolist() == [500, 1125, 2500]
    with pytest.raises(CommandError, match="line 2, column qty: '1,125' could mean"):
        read(file("1,125", "0,5"), [COIN])
    with pytest.raises(CommandError, match="line 4, column qty: '1,125' could mean"):
        read(file("0,5", "2.5", "1,125"), [COIN])


@settings(derandomize=True, deadline=None, max_examples=80)
@given(
    st.sampled_from(["1", "0.05", "0.00000001", "250", "0." + "0" * 24 + "5"]),
    st.lists(
        st.tuples(
            st.integers(0, 2**64 - 1) | st.integers(2**64 - 20, 2**64 - 1),
            st.integers(-5, 10**6) | st.integers(0, 10**18),
            st.booleans(),
        ),
        max_size=8,
    ),
)
def test_numbers_of_any_size_are_read_exactly(read, step, orders):
    text = HEADER
    with localcontext(prec=60):
        for order_id, steps, trimmed in orders:
            number = steps * Decimal(step)
            text += f"add,{order_id},buy,{number.normalize() if trimmed else number:f},{number:f}\n"
    commands = read(text, [Instrument(Listing(1, "X", step, step))])
    assert commands[["id", "price", "qty"]].tolist() == [(i, n, n) for i, n, _ in orders]


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.lists(st.text('0123456789.-+eE ,"\r\0é', max_size=5), min_size=3, max_size=3))
def test_junk_is_refused_or_read_as_the_decimal_that_it_spells(read, cells):
    try:
        commands = read(HEADER + "add,{},buy,{},{}\n".format(*cells))
    except CommandError as error:
        assert "line " in str(error)
    else:
        order_id, price, qty = (cell.strip(' ",\r').replace('"', "") for cell in cells)
        assert commands[["price", "qty"]].tolist() == [(Decimal(price) * 20, Decimal(qty))]
        assert commands["id"][0] >= FIRST_NUMBER or int(commands["id"][0]) == Decimal(order_id)


def test_times_keep_their_nanoseconds(read):
    times = ["1970-01-01T01:00:01.000000007+01:00", "1970-01-01 00:00:01.5Z", "1896107400000000001"]
    commands = read("action,time\n" + "".join(f"time,{each}\n" for each in times))
    assert commands["time_ns"].tolist() == [1_000_000_007, 1_500_000_000, 1896107400000000001]


def test_a_late_byte_of_a_code_page_is_read_and_one_among_utf8_is_named(read, monkeypatch):
    monkeypatch.setattr(lines, "BLOCK_BYTES", 1000)
    head, late = "action,account\n" + "halt,a\n" * 1000, "halt,Zürich\n"
    commands = read((head + late).encode("cp1252"), accounts=["Zürich"])
    assert commands["account"][-2:].tolist() == [2, 1]
    batches = []
    with pytest.raises(CommandError, match=r"line 1003, column account: .* save the file as UTF-8"):
        read((head + late).encode() + late.encode("cp1252"), batches=batches)
    assert sum(map(len, batches)) == 1001


def test_names_that_differ_only_in_case_must_be_spelt_exactly(read):
    assert read("action,account\nhalt,aB\n", accounts=["Ab", "aB"])["account"].tolist() == [2]
    with pytest.raises(CommandError, match="'ab' matches several names"):
        read("action,account\nhalt,ab\n", accounts=["Ab", "aB"])


def test_an_unknown_symbol_is_left_for_the_venue_to_reject(read):
    commands = read("action,id,symbol,side,price,qty\nadd,1,NONE,buy,1.2345,1\n")
    assert commands["instrument"].tolist() == [NO_SUCH_INSTRUMENT]


def test_a_senders_records_name_no_account(read):
    commands = read("action,account,id\ncancel,maker,1\ncancel,,2\n", sender="maker")
    assert commands[["account", "id"]].tolist() == [(0, 1), (0, 2)]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("halt,taker,", "account: 'taker' is not maker"),
        ("time,,5", "action: time is only for a replay"),
        ("disable,maker,", "action: disable is only for a replay"),
        ("deposit,maker,", "action: deposit is only for a replay: use pricetime admin"),
    ],
)
def test_a_sender_cannot_speak_for_another_account_or_the_clock(read, row, message):
    with pytest.raises(CommandError, match=f"line 2, column {message}"):
        read(f"action,account,time\n{row}\n", sender="maker")
