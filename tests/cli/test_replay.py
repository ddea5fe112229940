import contextlib
import os
import pty
import re
import subprocess
import sys
import termios
import tracemalloc
from pathlib import Path

import pytest

from pricetime.cli.files.lines import LONG_FILE_BYTES
from pricetime.cli.main import main

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "config/example.toml"
REPLAY = [sys.executable, "-m", "pricetime.cli", "replay"]
HEADER = "action,id,side,price,qty\n"
TRANSFERS = "action,account,id,symbol,side,price,qty,asset,amount\n"
MONEY = """
assets = [{name = "ETH", unit = "0.000000000000000001"}, {name = "X", unit = 1, opening = 2}]
[[instruments]]
symbol = "X"
tick = 1
lot = 1
base = "X"
quote = "ETH"
maker_fee_bps = -100
taker_fee_bps = 300
"""


@pytest.fixture
def funded(replay, tmp_path):
    def funded(orders, config=MONEY):
        (tmp_path / "venue.toml").write_text(config)
        options = "--config", tmp_path / "venue.toml", "--balances", tmp_path / "balances.csv"
        _, reports, error = replay(orders, *options)
        return error or (reports, (tmp_path / "balances.csv").read_text().splitlines()[1:])

    return funded


def churn(path, orders):
    """Every order has a new id, price and quantity, and the book stays empty."""
    with path.open("w") as file:
        file.write(HEADER)
        file.writelines(f"add,{n},buy,{n}.25,{n}\ncancel,{n},,,\n" for n in range(1, orders + 1))
    return path


@pytest.fixture(scope="module")
def long_file(tmp_path_factory):
    path = churn(tmp_path_factory.mktemp("long") / "orders.csv", 110_000)
    assert path.stat().st_size > LONG_FILE_BYTES
    return path


def test_the_manuals_examples_give_the_reports_that_it_shows(replay, funded):
    sections = (ROOT / "docs/order-files.md").read_text().split("\n## ")
    examples = [re.findall(r"```(?:csv|toml)\n(.*?)```", each, re.DOTALL) for each in sections]
    assert {len(blocks) for blocks in examples} == {0, 2, 4}
    for blocks in filter(None, examples):
        if len(blocks) == 2:
            assert replay(blocks[0]) == (0, blocks[1].splitlines()[1:], "")
        else:
            config, orders, reports, balances = blocks
            assert funded(orders, config) == (reports.splitlines()[1:], balances.splitlines()[1:])


def test_the_configurations_instruments_and_account_limits_apply(replay):
    orders = (
        "action,account,id,symbol,side,price,qty\n"
        "add,visitor,1,,buy,100,501\n"
        "add,taker,2,,buy,100,501\n"
        "add,TAKER,3,BTC/USD,buy,60000.5,5\n"
        "add,taker,4,BTC/USD,buy,60000.5,0.0005\n"
        "add,taker,5,BTC/USD,buy,60000.5,0.5\n"
        "reduce,taker,5,ACME,,,1\n"
        "reduce,taker,5,BTC/USD,,,0.125\n"
    )
    assert replay(orders, "--config", EXAMPLE)[1] == [
        "accepted,visitor,1,ACME,buy,100.00,501,501,,,",
        "rejected,taker,2,,,,,,size_limit,,",
        "rejected,taker,3,BTC/USD,,,,,notional_limit,,",
        "rejected,taker,4,BTC/USD,,,,,bad_quantity,,",
        "accepted,taker,5,BTC/USD,buy,60000.5,0.5000,0.5000,,,",
        "rejected,taker,5,ACME,,,,,unknown_order,,",
        "reduced,taker,5,BTC/USD,buy,60000.5,0.1250,0.3750,requested,,",
    ]


def test_amounts_and_fees_wider_than_64_bits_are_exact(funded):
    reports, balances = funded(
        TRANSFERS + "deposit,a,1,,,,,eth,2000.000000000000000001\nadd,b,1,,sell,1000,1,,\n"
        "add,a,1,,buy,1000,1,,\nwithdraw,(fees),1,,,,,ETH,15\nwithdraw,(fees),2,,,,,ETH,15\n"
        f"deposit,a,2,,,,,NONE,1.5\ndeposit,a,2,,,,,ETH,-1\ndeposit,a,2,,,,,ETH,{'9' * 60}\n"
    )
    zeros = "0" * 18
    assert [line.split(",")[-1] for line in reports[2:4]] == [f"-10.{zeros}", f"30.{zeros}"]
    assert [(line.split(",")[1], line.split(",")[8]) for line in reports[4:]] == [
        ("(fees)", "no_funds"), ("a", "unknown_asset"), ("a", "bad_amount"), ("a", "too_large"),
    ]  # fmt: skip
    assert [line.rpartition(",")[0] for line in balances] == [
        f"a,ETH,970.{zeros[1:]}1", "a,X,3", f"b,ETH,1010.{zeros}", "b,X,1", f"(fees),ETH,5.{zeros}",
    ]  # fmt: skip


def test_an_account_gets_its_opening_at_its_own_first_row(funded):
    _, balances = funded(TRANSFERS + "cancel_all,a\nsettle,,,X,,7\ncancel_all,b\n")
    assert [line.rpartition(",")[0] for line in balances] == [f"a,ETH,14.{'0' * 18}", "b,X,2"]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("deposit,a,1,,,,,X,1.5", "column amount: '1.5' is not a multiple of the unit 1"),
        ("deposit,a,t-1,,,,,X,1", "column id: 't-1' is not a number"),
        ("deposit,,1,,,,,X,1", "column account: deposit needs one"),
        ("withdraw,a,1,,,,,X,", "column amount: withdraw needs one"),
        ("settle,,,,,5,,,", "column symbol: settle needs one"),
        ("add,a,1,,buy,1,1,X,", "column asset: must be empty unless the action is deposit or"),
        ("add,(fees),1,,buy,1,1,,", "(fees) is the venue's, and only takes transfers"),
    ],
)
def test_a_bad_transfer_names_its_cause(funded, row, message):
    assert message in funded(f"{TRANSFERS}{row}\n")


def test_balances_never_replace_the_orders(replay, tmp_path):
    status, _, error = replay(HEADER, "--balances", tmp_path / "orders.csv")
    assert status == 1 and "would overwrite" in error
    assert (tmp_path / "orders.csv").read_text() == HEADER


def test_day_orders_end_at_a_close(replay):
    orders = "action,id,side,price,qty,tif\nadd,1,B,1,1,day\nadd,2,B,1,1,\nclose\nadd,3,B,1,1,\n"
    reports = [line.split(",") for line in replay(orders)[1][2:]]
    assert [(row[2], row[8]) for row in reports] == [("1", "expired"), ("3", "not_in_phase")]


def test_operator_actions_act_on_the_account_column(replay):
    orders = (
        "action,account,id,side,price,qty\n"
        "add,a,1,buy,1,1\nadd,b,1,buy,1,1\ncancel_account,b\n"
        "disable,a\nadd,a,2,buy,1,1\nenable,a\nadd,a,3,buy,1,1\n"
    )
    assert replay(orders)[1][2:] == [
        "cancelled,b,1,DEMO,buy,1.00,1,0,operator,,",
        "cancelled,a,1,DEMO,buy,1.00,1,0,operator,,",
        "rejected,a,2,,,,,,account_disabled,,",
        "accepted,a,3,DEMO,buy,1.00,1,1,,,",
    ]


def test_a_readable_value_that_breaks_a_rule_is_rejected_and_the_run_goes_on(replay):
    huge = 2**64 + 5
    orders = (
        "action,id,symbol,side,price,qty\n"
        f"add,1,,buy,1,-5\nadd,2,,buy,1,{huge}\nadd,3,,buy,-{huge},1\nadd,4,=A1\x1b,buy,1,1\n"
    )
    assert replay(orders)[:2] == (
        0,
        [
            "rejected,default,1,,,,,,bad_quantity,,",
            "rejected,default,2,,,,,,bad_quantity,,",
            "rejected,default,3,,,,,,bad_price,,",
            r"rejected,default,4,'=A1\x1b,,,,,unknown_symbol,,",
        ],
    )


def test_rows_above_a_bad_one_are_reported_however_deep_it_lies(replay, tmp_path):
    good = churn(tmp_path / "good.csv", 15_000).read_text()
    status, reports, error = replay(good + "add,0,buy,1.001,1\nadd,0,buy,1,1\n")
    assert (status, len(reports)) == (1, 30_000)
    assert "line 30002, column price: '1.001' is not a multiple of the tick 0.01" in error


def test_options_settle_the_code_page_and_the_decimal_mark(replay):
    orders = 'action,account,id,side,price,qty\nadd,стол,1,buy,"1,500",1\n'.encode("cp1251")
    _, reports, _ = replay(orders, "--encoding", "cp1251", "--decimal", "comma")
    assert reports == ["accepted,стол,1,DEMO,buy,1.50,1,1,,,"]


@pytest.mark.parametrize("words", [["absent.csv"], ["-", "--config", "absent.toml"]])
def test_a_missing_file_is_one_line(words, capsys):
    assert main(["replay", *words]) == 1
    assert capsys.readouterr() == (
        "",
        f"pricetime replay: {words[-1]}: No such file or directory\n",
    )


def test_memory_does_not_grow_with_the_file(tmp_path, long_file):
    def peak(path):
        with Path(os.devnull).open("w") as out, contextlib.redirect_stdout(out):
            tracemalloc.start()
            try:
                assert main(["replay", str(path)]) == 0
                return tracemalloc.get_traced_memory()[1]
            finally:
                tracemalloc.stop()

    short_file = churn(tmp_path / "short.csv", 20_000)
    assert peak(long_file) < peak(short_file) + 2**20


def test_each_row_from_a_pipe_is_answered_before_the_next_is_written():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([*REPLAY, "-"], **pipes) as process:
        for line, answer in [(HEADER, "event,"), ("cancel,1,,,\n", "rejected,default,1,")]:
            process.stdin.write(line)
            process.stdin.flush()
            assert process.stdout.readline().startswith(answer)
    assert process.returncode == 0


def test_a_reader_that_leaves_early_causes_no_complaint(long_file):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*REPLAY, long_file], **pipes) as process:
        process.stdout.readline()
        process.stdout.close()
        assert process.stderr.read() == b""


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_disk_is_one_line(long_file):
    buffered = os.environ | {"PYTHONUNBUFFERED": ""}
    with Path("/dev/full").open("w") as full:
        done = subprocess.run(
            [*REPLAY, long_file], stdout=full, stderr=subprocess.PIPE, env=buffered
        )
    assert done.stderr == b"pricetime replay: cannot write the output: No space left on device\n"
    assert done.returncode == 1


def on_terminal(path, stream):
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 100))
    shown = b""
    with subprocess.Popen([*REPLAY, path], **{"stdout": subprocess.DEVNULL, stream: theirs}):
        os.close(theirs)
        with contextlib.suppress(OSError):  # how Linux ends a terminal
            while block := os.read(ours, 65536):
                shown += block
    os.close(ours)
    return shown.decode()


def test_a_terminal_gets_a_table(tmp_path):
    assert on_terminal(churn(tmp_path / "orders.csv", 1), "stdout").splitlines() == [
        "event      account  id  symbol  side  price  qty  leaves  detail     trade  fee",
        "accepted   default   1  DEMO    buy    1.25    1       1",
        "cancelled  default   1  DEMO    buy    1.25    1       0  requested",
    ]


def test_only_a_long_file_shows_a_progress_bar(tmp_path, long_file):
    assert "%|" in on_terminal(long_file, "stderr")
    assert on_terminal(churn(tmp_path / "orders.csv", 1), "stderr") == ""
