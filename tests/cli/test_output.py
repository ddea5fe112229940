"""What the commands do when their output is closed, full, or cannot spell a name."""

import os
import subprocess
from pathlib import Path

import pytest

from tests.venues import PRICETIME


def run(words, redirection="", orders=b"", **variables):
    command = ["sh", "-c", f'exec "$@" {redirection}', "sh", *PRICETIME, *map(str, words)]
    env = os.environ | {"PYTHONUNBUFFERED": ""} | variables
    return subprocess.run(command, input=orders, capture_output=True, env=env, timeout=120)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_disk_is_one_line(venue):
    for words in (
        ["token", "desk"],
        ["admin", "halt", "DEMO", "--port", venue.port],
        ["journal", "verify", venue.data],
    ):
        done = run(words, "> /dev/full")
        message = f"pricetime {words[0]}: cannot write the output: No space left on device\n"
        assert (done.returncode, done.stderr.decode()) == (1, message)


def test_a_closed_output_is_discarded():
    done = run(["replay", "-"], ">&-", b"action,id\ncancel,1\n")
    assert (done.returncode, done.stderr) == (0, b"")


def test_a_token_never_joins_its_table():
    assert run(["token", "desk"], "2>&-").stdout.startswith(b"\n[[accounts]]")


@pytest.mark.parametrize("encoding", ["ascii", "latin-1"])
def test_a_pipe_gets_utf8_in_any_locale(encoding):
    orders = "action,account,id\ncancel,стол,1\n".encode()
    done = run(["replay", "-"], orders=orders, PYTHONIOENCODING=encoding)
    assert "rejected,стол,1," in done.stdout.decode()


def test_a_closed_input_is_an_empty_one():
    done = run(["shell", "--local"], "<&-")
    assert (done.returncode, done.stderr) == (0, b"")
