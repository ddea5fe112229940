"""The baseline for the wire: a server that does the least that could be called serving.

`python -m loadtest.bench.bare [FILE]` prints its port, and ends with its standard input. With a
file, it writes what it receives there and syncs, before it answers.
"""

import asyncio
import os
import sys
from functools import partial
from typing import Any

import uvloop

from pricetime.protocol.framing import MAX_FRAME_BYTES, FrameReader, frame
from pricetime.protocol.messages import Add, Cancel, Modify, Report

FILE_BYTES = 4 << 20


class Answering(asyncio.Protocol):
    """Decodes the frames that the venue does, and sends one report for each message."""

    def connection_made(self, transport: Any) -> None:
        self.transport = transport
        self.reader: FrameReader[Any] = FrameReader(Add | Cancel | Modify, MAX_FRAME_BYTES)

    def data_received(self, data: bytes) -> None:
        self.reader.receive(data)
        while (messages := self.reader.read()) is not None:
            answers = [
                Report(m.request, m.request, 0, 0, m.id, 1, 0, 1, 1, 1, 0, 0) for m in messages
            ]
            self.transport.write(frame(answers))


class Syncing(Answering):
    def __init__(self, fd: int) -> None:
        self.fd = fd

    def data_received(self, data: bytes) -> None:
        os.write(self.fd, data)
        os.fdatasync(self.fd)
        super().data_received(data)


def open_written(path: str) -> int:
    """Its blocks are there already, as a journal's are, so a sync has no metadata to write."""
    fd = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600)
    for _ in range(FILE_BYTES // 4096):
        os.write(fd, bytes(4096))
    os.fsync(fd)
    os.lseek(fd, 0, os.SEEK_SET)
    return fd


async def main(path: str | None = None) -> None:
    loop, stop = asyncio.get_running_loop(), asyncio.Event()
    protocol = partial(Syncing, open_written(path)) if path else Answering
    server = await loop.create_server(protocol, "127.0.0.1", 0, backlog=4096)
    print(server.sockets[0].getsockname()[1], flush=True)
    loop.add_reader(0, stop.set)
    await stop.wait()


if __name__ == "__main__":
    uvloop.run(main(*sys.argv[1:]))
