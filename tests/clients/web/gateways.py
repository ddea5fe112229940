"""Real `pricetime web` and `pricetime demo` processes, and a bot's end of their WebSocket."""

import asyncio
import itertools
import os
import re
from contextlib import asynccontextmanager

import aiohttp
import numpy as np
import pytest

from pricetime.clients import COMMAND
from tests.forks import launch
from tests.venues import PRICETIME, eventually

FUNDED = """
[[assets]]
name = "USD"
unit = "0.01"
opening = 1000
[[assets]]
name = "ACME"
unit = 1
credit = 100
[[instruments]]
symbol = "ACME"
tick = "0.01"
lot = 1
min_price = 1
base = "ACME"
quote = "USD"
taker_fee_bps = 10
"""
PUBLIC = "[standings]\npublic = true\n"


def needed(tool, lack):
    if not tool:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(lack)


class Program:
    def __init__(self, log, *args):
        self._log = log
        self._command = [*PRICETIME, *map(str, args)]

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()

    def start(self):
        self.process = launch(self._command, self._log)
        try:
            eventually(lambda: "://" in self.output or self.process.poll() is not None)
            assert self.process.poll() is None, self.output
        except BaseException:
            self.kill()
            raise
        self.url, self.port = re.search(r"https?://\S+:(\d+)/", self.output).group(0, 1)
        return self

    def kill(self):
        self.process.kill()
        self.process.wait()

    @property
    def output(self):
        return self._log.read_text()


class Bot:
    def __init__(self, socket):
        self.socket = socket
        self.unread = []
        self._refs = itertools.count()

    async def until(self, type=None, where=lambda _: True):
        """The first such message that has not been taken yet."""
        async with asyncio.timeout(60):
            place = 0
            while True:
                if place == len(self.unread):
                    self.unread.append(await self.socket.receive_json())
                if type in (None, self.unread[place]["type"]) and where(self.unread[place]):
                    return self.unread.pop(place)
                place += 1

    async def ask(self, type, **fields):
        ref = next(self._refs)
        await self.socket.send_json({"type": type, "ref": ref, **fields})
        answer = await self.until(where=lambda message: message.get("ref") == ref)
        del answer["ref"]
        return answer


@asynccontextmanager
async def visit(web, account=None, tls=True, **login):
    async with aiohttp.ClientSession() as http, http.ws_connect(web.url + "ws", ssl=tls) as socket:
        bot = Bot(socket)
        if account:
            assert await bot.ask("login", account=account, **login) == DONE
        yield bot


DONE = {"type": "reply", "status": "done"}


def crossing_orders(trades, ticks=10_000):
    """Buys and sells of one lot that trade with each other, over a hundred prices."""
    commands = np.zeros(2 * trades, COMMAND)
    commands["id"] = places = np.arange(len(commands))
    commands["side"], commands["price"], commands["qty"] = places % 2, ticks + places // 2 % 100, 1
    return commands
