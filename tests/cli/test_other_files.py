"""Order files that were written for other programs."""

import bz2
import gzip
import io
import lzma

import pytest

from pricetime.cli.files import OrderReader, ReportWriter, lines
from pricetime.cli.files.replaying import Replay
from pricetime.config import load_config

ADDS = "action,id,side,price,qty\nadd,1,sell,10.5,7\nadd,2,buy,9,3\nadd,3,buy,11,2\n"
SAME_ADDS = {
    "no action": "id,side,price,qty\n1,sell,10.5,7\n2,buy,9,3\n3,buy,11,2\n",
    "no id": "side,price,size\nS,10.5,7\n\nB,9,3\nB,11,2\n",
    "spaced titles": "Order ID;Direction;Price;Volume\n1;Ask;10,5;7\n2;Bid;9;3\n3;Bid;11;2\n",
    "is_buy": "OrderId,isBuy,price,quantity\n1,False,10.5,7\n2,True,9,3\n3,1,11,2\n",
    "sides as actions": "action,price,shares\nSELL,10.5,7\nBUY,9,3\nBUY,11,2\n",
    "sides as types": "type,price,qty\nSELL,10.5,7\nBUY,9,3\nBUY,11,2\n",
    "pandas": ",side,price,qty\n0,sell,10.5,7.0\n1,buy,9.0,3.0\n2,buy,11.0,2.0\n",
    "pandas twice": ",Unnamed: 0,side,price,qty\n0,0,sell,10.5,7\n1,1,buy,9,3\n2,2,buy,11,2\n",
    "timestamps": "date,time,ticker,side,price,quantity\n"
    "1 May,9:30,DEMO,sell,10.5,7\n1 May,1.5e9,DEMO,buy,9,3\n,,DEMO,buy,11,2\n",
    "comments": "# add, cancel\n# side,qty\nside,price,qty\n# the maker\nS,10.5,7\n"
    '#B,1,1\nB,9,3\n  # "takers\nB,11,2\n# the end',
    "the header as a comment": "# orders\n# side,price,qty\nS,10.5,7\nB,9,3\nB,11,2\n",
    "a title": "Symbol,DEMO,Time,9:30\nside,price,qty\nS,10.5,7\nB,9,3\nB,11,2\n",
}
MIXED = (
    "action,id,side,price,qty\nadd,1,sell,10,7\nadd,2,buy,market,3\nmodify,1,,11,2\ncancel,1,,,\n"
)
SAME_MIXED = {
    "one type": "type,id,side,price,qty\n"
    "limit,1,sell,10,7\nmarket,2,buy,,3\nmodify,1,,11,2\ncancel,1,,,\n",
    "no value": "type,id,side,price,qty\n"
    "limit,1,sell,10,7\nmarket,2,buy,NaN,3\nmodify,1,,11,2\ncancel,1,,,\n",
    "two types": "type,order_id,side,order_type,price,quantity\n"
    "NEW,1,SELL,LIMIT,10,7\nNEW,2,BUY,MARKET,0.0,3\nMODIFY,1,SELL,LIMIT,11,2\nCANCEL,1,BUY,MARKET,5,0\n",
    "a command": "command,order_id,side,type,price,quantity\n"
    "new,1,S,,10,7\nnew,2,B,MKT,MKT,3\namend,1,,,11,2\ncancel,1,,cancel,,\n",
    "types as actions": "action,id,side,price,qty\n"
    "limit,1,sell,10,7\nmarket,2,buy,0,3\nmodify,1,,11,2\ncancel,1,,,\n",
}


@pytest.mark.parametrize("block_bytes", [7, lines.BLOCK_BYTES])
@pytest.mark.parametrize("form", [*SAME_ADDS, *SAME_MIXED])
def test_a_file_in_other_words_gives_the_same_reports(replay, monkeypatch, form, block_bytes):
    want = replay(ADDS if form in SAME_ADDS else MIXED)
    assert any(line.startswith("fill") for line in want[1])
    monkeypatch.setattr(lines, "BLOCK_BYTES", block_bytes)
    assert replay((SAME_ADDS | SAME_MIXED)[form]) == want


def test_one_line_says_how_other_columns_were_read(replay, caplog):
    replay(ADDS)
    assert not caplog.messages
    replay(",timestamp,Ticker,side,price,Lots\n0,1,A,buy,1,1\n", "--column", "qty=lots")
    assert [line.partition(": ")[2] for line in caplog.messages] == [
        "the unnamed first column is passed over; "
        "'timestamp' is passed over, and rows are taken in the file's order; "
        "'Ticker' is symbol; 'Lots' is qty; every row is an add; ids are row numbers"
    ]


def test_options_name_and_drop_columns(replay):
    orders = (
        f"Way,price,Lots,volume,Note\nS,10.5,7,1,{'x' * 300}\nB,9,3,1,\nB,11,2,1,a b\n,,,,end\n"
    )
    options = [
        "--column",
        "side=Way",
        "--column",
        "qty=Lots",
        "--ignore",
        "note",
        "--ignore",
        "volume",
    ]
    assert replay(orders, *options) == replay(ADDS)


@pytest.mark.parametrize(
    ("orders", "options", "message"),
    [
        ("side,price,My Lots\nB,1,1\n", "", "line 1, column 3: unknown column 'My Lots'"),
        ("side,price,My Lots\nB,1,1\n", "", "--column qty='My Lots', or drop it with --ignore 'My"),
        ("Title\nop,id,Note\nadd,1,\n", "", "line 2, column 3: unknown column 'Note'"),
        ("Art,Nr,Seite\nadd,1,buy\n", "", "line 1, column 1: unknown column 'Art'"),
        ("Seite,Preis,Menge\nKauf,1,1\n", "", "line 1, column 1: unknown column 'Seite'"),
        ("# side,price,qty\nside,price,Lots\nB,1,1\n", "", "line 2, column 3: unknown column"),
        ("id,side,qty\n1,B,1\n", "", "line 1: the header has no price"),
        ("side,price,size,volume\n", "", "line 1, column 4: qty is column 3 already. Say what"),
        ("side,is_buy,price,qty\n", "", "line 1, column 2: side is column 1 already"),
        (ADDS, "--ignore tiff", "line 1: an option names the column 'tiff', and there is none"),
        (ADDS, "--ignore qty --column price=Qty", "two options name the column"),
        ("side,price,size\nB,1,x\n", "", "line 2, column qty ('size'): 'x' is not a number"),
        ("side,price,qty\n1,1,1\n", "", "column side: '1' is not known"),
        ("side,price,qty\nB,,1\n", "", "column price: add needs one, or the word market"),
        ("side,price,qty\n#N/A,1,1\n", "", "column side: '#N/A' is not known"),
        (",side,price,qty\ncancel,B,1,1\n", "", "'cancel' is in a column with no name"),
        ("type,side,price,qty\nM,B,1,1\n", "", "column type: 'M' is not known"),
        ("type,side,price,qty\nmarket,B,5,1\n", "", "a market order has no price"),
        ("type,side,price,qty\nlimit,B,market,1\n", "", "a limit order needs a number"),
        ("type,side,price,qty\nlimit,B,NaN,1\n", "", "'NaN' is not a number"),
        ("type,side,price,qty\nlimit,B,,1\n", "", "column price: add needs one\n"),
        ("type,side,price,qty\ncancel,B,1,1\n", "", "column id: cancel needs one"),
        ("type,side,price,qty\nsell,B,1,1\n", "", "column type: contradicts the row's side"),
        ("type,tif,side,price,qty\nioc,gtc,B,1,1\n", "", "contradicts the row's tif"),
        ("action,type,id\nadd,cancel,1\n", "", "contradicts the row's action"),
        ("action,type,id\nlimit,cancel,1\n", "", "contradicts the row's action"),
        ("side,price,qty\nB,1.001,1\n", "", "tick 0.01: set another with --tick"),
        ("ts,side,price,qty,expire\n9:30,B,1,1,\n", "", "column time ('ts'): '9:30' is neither"),
        ("ts,side,price,qty,expire\n1700000000000,B,1,1,\n", "", "seems to be milliseconds"),
        (ADDS, "--balances -", "--balances needs a file"),
        (ADDS, "--tick 0", "tick must be above zero"),
        (ADDS, "--lot 1 --config venue.toml", "--tick and --lot are for a replay without"),
    ],
)
def test_a_guess_is_refused_with_its_cause(replay, orders, options, message):
    status, reports, error = replay(orders, *options.split())
    assert (status, reports) == (1, [])
    assert message in error


def test_a_plain_price_of_zero_is_never_a_market_order(replay):
    assert replay("side,price,qty\nB,0,1\n")[1] == ["rejected,default,1,,,,,,bad_price,,"]


@pytest.mark.parametrize("block_bytes", [7, lines.BLOCK_BYTES])
def test_text_ids_come_back_as_written(replay, monkeypatch, block_bytes):
    monkeypatch.setattr(lines, "BLOCK_BYTES", block_bytes)
    long = "9" * 25
    orders = (
        "action,account,id,side,price,qty\nadd,a,x-1,S,5,2\nadd,b,x-1,S,6,1\ncancel,b,x-1,,,\n"
        f"add,a,7,B,5,1\ncancel,a,X-1,,,\nadd,a,{long},B,5,1\ncancel,a,12e4,,,\ncancel,a,=A1,,,\n"
    )
    ids = [line.split(",")[2] for line in replay(orders)[1]]
    assert ids == [*["x-1"] * 3, "7", "x-1", "7", "X-1", long, "x-1", long, "12e4", "'=A1"]


def test_only_live_orders_keep_their_text(tmp_path, monkeypatch):
    monkeypatch.setattr(lines, "BLOCK_BYTES", 500)
    rows = (f"add,b{n},B,5,1\nadd,s{n},S,5,1\ncancel,c{n},,,\n" for n in range(200))
    (path := tmp_path / "o.csv").write_text(
        "action,id,side,price,qty\nadd,x,B,1,1\n" + "".join(rows)
    )
    replay = Replay(load_config())
    with OrderReader(str(path), replay.instruments) as orders:
        writer = ReportWriter(io.StringIO(), replay.instruments, orders.accounts, orders.written)
        for commands in orders:
            writer.write(*replay.process(commands, orders.accounts))
    assert list(orders.written.ids.texts.values()) == ["x"]


def test_timestamps_move_the_clock_where_orders_expire(replay):
    orders = "timestamp,side,price,qty,tif,expire\n10,S,5,1,gtd,20\n25,B,5,1,ioc,\n"
    assert [line.split(",")[8] for line in replay(orders)[1]] == ["", "expired", "", "unfilled"]


def test_symbols_are_listed_as_they_appear_on_the_chosen_grid(replay):
    orders = (
        "action,symbol,side,price,qty\nauction,BTC,,,\nadd,BTC,S,0.125,0.5\nadd,ETH,B,1,1\n"
        "add,btc,B,0.125,0.5\nadd,=1,B,1,1\nresume,BTC,,,\n"
    )
    reports = [line.split(",") for line in replay(orders, "--tick", "0.005", "--lot", "0.1")[1]]
    assert [(row[3], row[5], row[6], row[8]) for row in reports] == [
        ("BTC", "0.125", "0.5", ""),
        ("ETH", "1.000", "1.0", ""),
        ("BTC", "0.125", "0.5", ""),
        ("'=1", "", "", "unknown_symbol"),
        *[("BTC", "0.125", "0.5", "auction")] * 2,
    ]


@pytest.mark.parametrize("first", ["DEMO", ""])
def test_after_a_first_order_for_demo_no_symbol_is_listed(replay, first):
    orders = f"action,symbol,side,price,qty\nhalt,X,,,\nadd,{first},B,1,1\nadd,X,B,1,1\n"
    assert [line.split(",")[0] for line in replay(orders)[1]] == [
        "rejected",
        "accepted",
        "rejected",
    ]


@pytest.mark.parametrize("block_bytes", [3, lines.BLOCK_BYTES])
@pytest.mark.parametrize("module", [gzip, bz2, lzma])
def test_a_compressed_file_is_read_whole_or_refused(replay, monkeypatch, module, block_bytes):
    monkeypatch.setattr(lines, "BLOCK_BYTES", block_bytes)
    text = ADDS.encode("utf-16")
    packed = module.compress(text[:31]) + module.compress(text[31:])
    assert replay(packed) == replay(ADDS)
    assert "has been cut short" in replay(packed[:-9])[2]
    assert "cannot be unpacked" in replay(packed[:10] + b"\xff" * 100)[2]
