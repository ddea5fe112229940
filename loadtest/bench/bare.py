"""The baselines for the wire: servers that do the least that could be called serving.

`python -m loadtest.bench.bare echo|answer` prints its port, and ends with its standard input.
"""

import asyncio
import sys
from typing import Any

import uvloop

from pricetime.protocol.framing import MAX_FRAME_BYTES, FrameReader, frame
from pricetime.protocol.messages import Add, Cancel, Modify, Report


class Echo(asyncio.Protocol):
    def connection_made(self, transport: Any) -> None:
        self.transport = transport

    def data_received(self, data: bytes) -> None:
        self.transport.write(data)


class Answer(Echo):
    """Decodes the frames that the venue does, and sends one report for each message."""

    def __init__(self) -> None:
        self.reader: FrameReader[Any] = FrameReader(Add | Cancel | Modify, MAX_FRAME_BYTES)

    def data_received(self, data: bytes) -> None:
        self.reader.receive(data)
        while (messages := self.reader.read()) is not None:
            answers = [
                Report(m.request, m.request, 0, 0, m.id, 1, 0, 1, 1, 1, 0, 0) for m in messages
            ]
            self.transport.write(frame(answers))


async def main(kind: str) -> None:
    loop, stop = asyncio.get_running_loop(), asyncio.Event()
    protocol = {"echo": Echo, "answer": Answer}[kind]
    server = await loop.create_server(protocol, "127.0.0.1", 0, backlog=4096)
    print(server.sockets[0].getsockname()[1], flush=True)
    loop.add_reader(0, stop.set)
    await stop.wait()


if __name__ == "__main__":
    uvloop.run(main(sys.argv[1]))
