import asyncio
import socket
import ssl
from contextlib import asynccontextmanager, suppress

import pytest
import trustme

from pricetime.clients.lobby import Lobby


class Echo(asyncio.Protocol):
    def __init__(self, lobby):
        self.lobby = lobby

    def connection_made(self, transport):
        self.transport = transport

    def data_received(self, data):
        if data == b"admit":
            self.lobby.admit(self)
        self.transport.write(data)


class Caller:
    def __init__(self, reader, writer):
        self.reader, self.writer = reader, writer

    async def is_heard(self, data=b"hello"):
        self.writer.write(data)
        with suppress(ConnectionError):
            return await self.reader.read(100) == data
        return False


@asynccontextmanager
async def serving(lobby, tls=None):
    callers = []

    async def call(host="127.0.0.1"):
        streams = await asyncio.open_connection(*listener.getsockname(), local_addr=(host, 0))
        callers.append(Caller(*streams))
        return callers[-1]

    with socket.create_server(("127.0.0.1", 0)) as listener:
        task = asyncio.create_task(lobby.serve(listener, lambda: Echo(lobby), tls))
        yield call
        task.cancel()
        await asyncio.wait([task])
    for caller in callers:
        caller.writer.close()


async def test_only_an_admitted_connection_outlasts_the_wait():
    async with serving(Lobby(wait_s=0.5)) as call:
        admitted = await call()
        assert await admitted.is_heard(b"admit")
        chatty, silent = await call(), await call()
        while await chatty.is_heard():
            await asyncio.sleep(0.02)
        assert await silent.reader.read() == b""
        assert await admitted.is_heard()


@pytest.mark.parametrize("sent", [b"", b"\x16\x03\x01\x02\x00\x01"])
async def test_a_handshake_that_never_ends_is_ended(sent):
    tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    trustme.CA().issue_cert("127.0.0.1").configure_cert(tls)
    async with serving(Lobby(wait_s=0.1), tls) as call, asyncio.timeout(30):
        caller = await call()
        caller.writer.write(sent)
        assert await caller.reader.read() == b""


async def test_a_full_lobby_ends_the_oldest_from_the_address_with_the_most():
    async with serving(Lobby(max_waiting=3, wait_s=600)) as call:
        modest = await call("127.0.0.2")
        greedy = [await call() for _ in range(4)]
        assert await greedy[-1].is_heard()
        assert [await caller.is_heard() for caller in greedy] == [False, False, True, True]
        assert await modest.is_heard()
