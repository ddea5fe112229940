import asyncio
import re
import signal
import socket
import subprocess
import sys

import psutil
import pytest

from tests.clients.web.gateways import Program, visit
from tests.venues import eventually, pricetime


@pytest.fixture
def demo(tmp_path):
    with Program(tmp_path / "demo.log", "demo", "--web-port", 0) as demo:
        [demo.venue] = psutil.Process(demo.process.pid).children()
        yield demo


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


async def test_the_demo_trades_ranks_its_bots_takes_a_shell_and_stops_on_ctrl_c(demo):
    def is_lively(market):
        return min(map(len, (market["bids"], market["asks"], market["trades"]))) >= 3

    async with visit(demo) as bot:
        await bot.until("venue", lambda venue: len(venue["instruments"]) == 2)
        for symbol in "DEMO", "COIN/USD":
            await bot.ask("watch", symbol=symbol)
            await bot.until("market", lambda m, s=symbol: m["symbol"] == s and is_lively(m))

        command = re.search(r"pricetime (shell .*)", demo.output)[1].split()
        shell = pricetime(*command, "--account", "bot:whim:DEMO", input="buy 1 market\n")
        assert re.search(r"0 left, fee [\d.]+ \(taker\)", shell.stdout)

        ranked = []
        while sum(row["volume"].strip("0.") != "" for row in ranked) < 4:
            await asyncio.sleep(0.1)
            ranked = (await bot.ask("standings"))["standings"]
        assert len(ranked) == 6 and all(row["account"].startswith("bot:") for row in ranked)

        demo.process.send_signal(signal.SIGINT)
        assert demo.process.wait(60) == 0
    assert has_ended(demo.venue)
    assert "Traceback" not in demo.output


@pytest.mark.parametrize(("number", "status"), [(signal.SIGTERM, 0), (signal.SIGKILL, -9)])
def test_the_venue_does_not_outlive_the_demo(demo, number, status):
    demo.process.send_signal(number)
    assert demo.process.wait(60) == status
    eventually(lambda: has_ended(demo.venue))
    assert "Traceback" not in demo.output


def test_the_demo_says_so_when_its_venue_dies(demo):
    demo.venue.kill()
    assert demo.process.wait(60) == 1
    assert "pricetime demo: the venue has stopped" in demo.output
    assert "Traceback" not in demo.output


@pytest.mark.parametrize("command", ["demo", "web"])
def test_a_port_in_use_is_named(command):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        result = pricetime(command, "--web-port", port)
    assert result.returncode == 1
    assert f"cannot listen on 127.0.0.1:{port}: address already in use" in result.stderr


@pytest.mark.parametrize("command", ["demo", "web"])
def test_without_the_web_extra_the_error_says_how_to_install_it(command):
    script = (
        "import sys; sys.modules['aiohttp'] = None; "
        f"from pricetime.cli.main import main; sys.exit(main(['{command}']))"
    )
    result = subprocess.run([sys.executable, "-P", "-c", script], capture_output=True, text=True)
    assert result.returncode == 1
    assert 'pip install ".[web]"' in result.stderr and "Traceback" not in result.stderr
