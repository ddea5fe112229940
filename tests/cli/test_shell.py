"""`pricetime shell`, from a pipe and on a terminal."""

import os
import pty
import re
import select
import socket
import subprocess
import time
from pathlib import Path

import psutil
import pytest

from pricetime.clients import Client
from tests.venues import PRICETIME, eventually, pricetime

MANUAL = Path(__file__).parents[2] / "docs" / "shell.md"


def test_the_manuals_session_runs_as_shown_on_a_local_venue():
    shown = re.search(r"```console\n(.*?)```", MANUAL.read_text(), re.DOTALL)[1]
    typed = "".join(re.findall(r"DEMO> (.*\n)", shown))
    done = pricetime("shell", "--local", input=typed)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout == re.sub(r"DEMO> .*\n", "", shown)


def test_a_script_goes_on_after_a_mistake_and_then_fails(venue):
    with Client(venue.address, account="operator") as earlier:
        earlier.add_instrument("FINE", "0.001", "0.5")
        earlier.buy("DEMO", 1, 1, id=1)
    script = """# ids pass over the order that is already open
        use fine
        byu 1 @ 1
        sell 1.5 @ 1.0001
        sell 1.5 @ 2 display 0.5 expire 1h
        modify 3 @ 2.001
        buy 0.5 market
        sell 1 market stop 1
        trades
        orders
        halt
        buy 1 @ 1
        cancel all buy
        cancel all buy
        help buy
        quit
        book
    """
    ports = "--port", venue.port, "--feed-port", venue.feed_port
    done = pricetime("shell", *ports, "--account", "operator", input=script)
    assert done.returncode == 1
    assert done.stderr.splitlines() == [
        "line 3: there is no command 'byu'; did you mean buy?",
        "line 4: 1.0001 is not a multiple of the tick 0.001",
    ]
    expected = [
        "modified order 3: sell 1.5 FINE @ 2.001",
        "FINE buy 0.5 2.001",
        "3 FINE sell 2.001 1.0 0.5 display 0.5 until",
        "5 FINE sell market 1.0 0.0 stop 1.000 trigger trade",
        "FINE: halted",
        "rejected order 6: not_in_phase",
        "cancelled order 1: buy 1 DEMO @ 1.00 (mass)",
        "no orders to cancel",
        "post_only",
    ]
    output = " ".join(done.stdout.split())
    assert re.search(".*".join(map(re.escape, expected)), output), done.stdout
    assert "the book is empty" not in output


@pytest.fixture
def terminal(venue, tmp_path):
    """Starts a shell on a terminal, and gives its process and a way to type."""
    keyboard, screen = pty.openpty()
    shells = []

    def type_and_see(keys, text):
        os.write(keyboard, keys.encode())
        seen, deadline = b"", time.monotonic() + 30
        while text.encode() not in seen:
            assert select.select([keyboard], [], [], max(0, deadline - time.monotonic()))[0], seen
            seen += os.read(keyboard, 1 << 16)

    def start(*options):
        settings = {"XDG_STATE_HOME": str(tmp_path), "TERM": "xterm", "PROMPT_TOOLKIT_NO_CPR": "1"}
        command = [*PRICETIME, "shell", "--port", str(venue.port), *map(str, options)]
        streams = dict.fromkeys(("stdin", "stdout", "stderr"), screen)
        shells.append(subprocess.Popen(command, env=os.environ | settings, **streams))
        type_and_see("", "DEMO>")
        return shells[-1], type_and_see

    yield start
    for shell in shells:
        shell.kill()
        shell.wait()
    os.close(keyboard)
    os.close(screen)


def test_a_terminal_has_completion_history_and_fills_as_they_happen(terminal, venue, tmp_path):
    shell, type_and_see = terminal("--connection", "desk")
    type_and_see("sell 5 @ 2 post\t", "_only")
    type_and_see("\r", "accepted   order 1")
    with Client(venue.address, account="taker") as taker:
        taker.buy("DEMO", 2, 2)
    type_and_see("", "3 left (maker)")
    with Client(venue.address, account="trader", connection="desk"):
        type_and_see("", "replaced")
    assert shell.wait(30) == 1
    assert "sell 5 @ 2 post_only" in (tmp_path / "pricetime" / "history").read_text()


def test_shells_disturb_neither_a_bot_nor_each_other(terminal, venue):
    with Client(venue.address, account="trader", cancel_on_disconnect=True) as bot:
        _, type_and_see = terminal()
        bot.buy("DEMO", 7, 1, id=1)
        type_and_see("", "accepted   order 1: buy 7")
        script = "reports own\nbuy 2 @ 1\n"
        other = pricetime("shell", "--port", venue.port, input=script)
        assert (other.returncode, other.stdout) == (0, "accepted   order 2: buy 2 DEMO @ 1.00\n")
        type_and_see("cancel 2\r", "cancelled  order 2")
        assert [order.id for order in bot.open_orders()] == [1]


def test_a_mistake_in_a_paste_says_that_the_rest_was_not_run(terminal, venue):
    _, type_and_see = terminal()
    type_and_see("\x1b[200~buy 1 @ 1\nbyu 1 @ 2\nbuy 1 @ 3\x1b[201~\r", "not run: buy 1 @ 3")
    with Client(venue.address, account="trader") as trader:
        assert [order.price for order in trader.open_orders()] == [1]


def test_a_session_that_ends_during_a_command_ends_the_shell(terminal, venue):
    with socket.create_server(("127.0.0.1", 0)) as silent_feed:
        silent_feed.settimeout(30)
        shell, type_and_see = terminal(
            "--connection", "desk", "--feed-port", silent_feed.getsockname()[1]
        )
        type_and_see("trades\r", "trades")
        with silent_feed.accept()[0]:
            process = psutil.Process(shell.pid)
            threads = {thread.id for thread in process.threads()}
            Client(venue.address, account="trader", connection="desk").close()
            # The client's thread ends, and so do the two that print what it receives.
            eventually(lambda: len(threads - {thread.id for thread in process.threads()}) >= 3)
    type_and_see("", "replaced")
    assert shell.wait(30) == 1
