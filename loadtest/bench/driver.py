"""A load generator that costs little: it encodes before the clock starts, and checks after."""

import socket
import time
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any, Self

import msgspec
import numpy as np

from loadtest.bench.results import TIMEOUT_S, verify
from pricetime.engine import REPORT, Action, Detail, Venue
from pricetime.engine.records import Records
from pricetime.engine.settings import BookConfig
from pricetime.protocol import messages as wire
from pricetime.protocol.framing import HEADER_BYTES, frame, login_frame

CHECKED = ["event", "detail", "id", "qty", "leaves", "trade", "request"]

_split = msgspec.msgpack.Decoder(list[msgspec.Raw]).decode
_message = msgspec.msgpack.Decoder(wire.FromOrderPort).decode
_messages = msgspec.msgpack.Decoder(list[wire.FromOrderPort | wire.FromFeedPort]).decode


def as_messages(commands: Records) -> list[wire.ClientMessage]:
    rows = commands[["action", "id", "side", "price", "qty", "tif"]].tolist()
    add, cancel = int(Action.ADD), int(Action.CANCEL)
    return [
        wire.Add(request, id_, 1, side, price, qty, tif)
        if action == add
        else wire.Cancel(request, id_)
        if action == cancel
        else wire.Modify(request, id_, price, qty)
        for request, (action, id_, side, price, qty, tif) in enumerate(rows, 1)
    ]


def ordinary_frames(commands: Records, size: int) -> list[bytes]:
    messages = as_messages(commands)
    return [frame(messages[start : start + size]) for start in range(0, len(messages), size)]


def packed_frames(commands: Records, size: int) -> list[bytes]:
    starts = range(0, len(commands), size)
    return [frame([wire.Packed(n + 1, commands[n : n + size].tobytes())]) for n in starts]


def right_reports(commands: Records) -> Records:
    venue = Venue()
    venue.add_instrument(BookConfig(min_price_tick=1))
    return venue.process(commands)


def connect(stack: ExitStack, port: int) -> socket.socket:
    connection = stack.enter_context(socket.create_connection(("127.0.0.1", port), TIMEOUT_S))
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return connection


def await_message(connection: socket.socket, kind: type) -> list[Any]:
    """Every message up to the end of the frame that holds one of this kind, and not a byte more."""

    def exactly(size: int) -> bytes:
        data = b""
        while len(data) < size:
            data += (got := connection.recv(size - len(data)))
            verify(got, f"a connection ended after {messages}")
        return data

    messages: list[Any] = []
    while not any(type(message) is kind for message in messages):
        messages += _messages(exactly(int.from_bytes(exactly(HEADER_BYTES))))
    return messages


class Wire:
    """A connection that keeps all that it receives."""

    def __init__(self, port: int, room_bytes: int) -> None:
        self.socket = socket.create_connection(("127.0.0.1", port), TIMEOUT_S)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.socket.settimeout(None)
        self.kept = np.ones(room_bytes + (1 << 16), np.uint8).data  # ones, so every page is there
        self.size = self.framed = 0
        self.answered = self.seq = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.socket.close()

    def log_in(self, account: str = "bench") -> Self:
        self.socket.sendall(login_frame(wire.Login(wire.VERSION, account)))
        self.receive()
        return self

    def subscribe(self) -> Self:
        self.socket.sendall(frame([wire.FeedLogin(wire.VERSION), wire.SubscribeTrades(1)]))
        self.receive()
        return self

    def receive(self) -> None:
        got = self.socket.recv_into(self.kept[self.size :])
        verify(got, "a connection ended")
        self.size += got

    def round_trip(self, data: bytes) -> float:
        """Seconds until the next request, which is in `data`, has an answer."""
        before, start_s = self.answered, time.perf_counter()
        self.socket.sendall(data)
        while self.answered == before:  # a heartbeat is no answer
            self.receive()
            end_s = time.perf_counter()
            self.take_progress()
        return end_s - start_s

    def take_progress(self) -> None:
        """Reads only the end of what has come, to learn how far the answers have got."""
        for body in reversed(list(self._frames())):
            for raw in reversed(_split(body)):
                match _message(raw):
                    case wire.Done(request):
                        self.answered = max(self.answered, request)
                    case wire.Report(seq, request):
                        self.seq, self.answered = seq, max(self.answered, request)
                        return
                    case wire.PackedReports(seq, records):
                        self.seq = seq + len(records) // REPORT.itemsize - 1
                        last = np.frombuffer(records, REPORT)["request"][-1]
                        self.answered = max(self.answered, int(last))
                        return

    def messages(self) -> Iterator[Any]:
        self.framed = 0
        for body in self._frames():
            yield from _messages(body)

    def check_reports(self, right: Records) -> None:
        while len(got := self._reports()) < len(right):  # the last request may have more to say
            self.receive()
        verify(np.array_equal(got[CHECKED], right[CHECKED]), "the reports are not the engine's")

    def check_trades(self, right: Records) -> None:
        trades = right[right["detail"] == Detail.TAKER][["trade", "price", "qty"]].tolist()
        while len(got := [m for m in self.messages() if type(m) is wire.Trade]) < len(trades):
            self.receive()
        verify([(t.number, t.price, t.qty) for t in got] == trades, "the feed is not the engine's")

    def _reports(self) -> Records:
        messages = list(self.messages())
        packed = b"".join(m.records for m in messages if type(m) is wire.PackedReports)
        if packed:
            return np.frombuffer(packed, REPORT)
        rows = [
            (m.event, m.detail, m.id, m.qty, m.leaves, m.trade, m.request)
            for m in messages
            if type(m) is wire.Report
        ]
        return np.array(rows, [(name, REPORT[name]) for name in CHECKED])

    def _frames(self) -> Iterator[memoryview]:
        while self.framed + HEADER_BYTES <= self.size:
            start = self.framed + HEADER_BYTES
            end = start + int.from_bytes(self.kept[self.framed : start])
            if end > self.size:
                return
            self.framed = end
            yield self.kept[start:end]
