"""`pricetime send`, and the connection options that the other commands share."""

import hashlib
import os
import subprocess

import pytest

from pricetime.cli.main import main
from tests.venues import PRICETIME, free_ports, pricetime

HEADER = "action,account,id,symbol,side,price,qty\n"
ORDERS = HEADER + (
    "add,maker,1,,sell,100.25,10\nadd,maker,2,,buy,market,4\nadd,maker,3,NOPE,buy,1,1\n"
    "reduce,maker,1,,,,2\ncancel_all,maker,,,,,\ncancel_all,maker,,,,,\n"
)


def test_send_prints_what_replay_does_with_a_token_and_several_addresses(start_venue):
    token_hash = hashlib.sha256(b"secret").hexdigest()
    venue = start_venue(f'[[accounts]]\nname = "maker"\ntoken_hash = "sha256:{token_hash}"\n')
    send = "send", "-", "--account", "maker", "--port", f"{free_ports(1)[0]},{venue.port}"
    refused = pricetime(*send, "--token", "guess", input=ORDERS)
    assert (refused.returncode, refused.stdout) == (1, "")
    assert "token is wrong" in refused.stderr and refused.stderr.count("\n") == 1
    sent = pricetime(*send, input=ORDERS, env=os.environ | {"PRICETIME_TOKEN": "secret"})
    assert (sent.returncode, sent.stderr) == (0, "")
    assert sent.stdout == pricetime("replay", "-", input=ORDERS).stdout
    assert sent.stdout.count("\n") == 8


def test_one_file_cancels_the_text_id_that_another_entered(venue):
    send = "send", "-", "--account", "maker", "--host", venue.address
    sent = pricetime(*send, "--ignore=Note", input="id,side,price,size,Note\nx-1,B,1,5,hello\n")
    assert sent.stdout.splitlines()[1].startswith("accepted,maker,x-1,")
    assert "'size' is qty" in sent.stderr and sent.stderr.count("\n") == 1
    sent = pricetime(*send, input="type,id,side,price,qty\ncancel,x-1,,,\n")
    assert sent.stdout.splitlines()[1].startswith("cancelled,maker,x-1,")


def test_send_prints_the_fees_that_replay_does(start_venue, tmp_path):
    money = (
        '[[assets]]\nname = "USD"\nunit = "0.0001"\nopening = 500\n'
        '[[assets]]\nname = "X"\nunit = 1\nopening = 5\n'
        '[[instruments]]\nsymbol = "X"\ntick = 1\nlot = 1\nbase = "X"\nquote = "USD"\n'
        "maker_fee_bps = -1\ntaker_fee_bps = 3\n"
    )
    (config := tmp_path / "money.toml").write_text(money)
    orders = HEADER + "add,maker,1,X,sell,100,5\nadd,maker,2,X,buy,100,2\nadd,maker,3,X,buy,99,9\n"
    send = "send", "-", "--account", "maker", "--host", start_venue(money).address
    sent = pricetime(*send, input=orders).stdout
    assert sent == pricetime("replay", "-", "--config", config, input=orders).stdout
    assert [line.split(",")[-1] for line in sent.splitlines()[3:]] == ["-0.0200", "0.0600", ""]


def test_send_streams_across_a_restart_and_stops_at_a_bad_row(venue):
    command = [*PRICETIME, "send", "-", "--account", "maker", "--host", venue.address]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, text=True, **pipes) as send:
        print(HEADER + "add,maker,1,,sell,1,10", file=send.stdin, flush=True)
        assert send.stdout.readline().startswith("event,")
        assert send.stdout.readline().startswith("accepted,maker,1,")
        venue.restart()
        out, errors = send.communicate("cancel,maker,1,,,,\nadd,maker,2,,sell,1.001,1\n", 60)
    assert out.startswith("cancelled,maker,1,") and out.count("\n") == 1
    assert send.returncode == 1 and "line 4, column price" in errors


def test_send_says_so_when_a_closed_output_stops_it(venue):
    command = [*PRICETIME, "send", "-", "--account", "maker", "--host", venue.address]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    buffered = os.environ | {"PYTHONUNBUFFERED": ""}
    with subprocess.Popen(command, text=True, env=buffered, **pipes) as send:
        send.stdout.close()
        errors = send.communicate(ORDERS, 60)[1]
    assert send.returncode == 1
    assert errors == "pricetime send: the output was closed, so nothing more was sent\n"


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["orders.csv"], "cannot reach 127.0.0.1:"),
        (["orders.csv", "--host", "a:b"], "'a:b' is not an address"),
        # Found before any attempt to log in, which would replace the account's other client.
        (["missing.csv"], "missing.csv: No such file"),
        (["."], ".: Is a directory"),
        (["x" * 300], "File name too long"),
        (["empty.csv"], "no header"),
        (["misspelt.csv"], "unknown column 'prise'"),
    ],
)
def test_a_failure_to_start_is_one_line(words, cause, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in {"orders": ORDERS, "empty": "", "misspelt": "action,prise\n"}.items():
        (tmp_path / f"{name}.csv").write_text(text)
    status = main(["send", *words, "--account", "maker", "--port", str(*free_ports(1))])
    out, errors = capsys.readouterr()
    assert (status, out, errors.count("\n")) == (1, "", 1)
    assert cause in errors
