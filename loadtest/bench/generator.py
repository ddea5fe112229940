"""Bots that each send one order and wait, and subscribers, all on one epoll loop.

It is compiled, or it would be slower than the servers that it measures: see `compiled.py`.
Every answer is read where it lies, and checked as it comes.
"""

from __future__ import annotations

import select
from time import perf_counter_ns

import cython
from cython.cimports.libc.string import memmove
from cython.cimports.posix.unistd import read, write

from loadtest.bench.results import TIMEOUT_S, wrong
from pricetime.engine import Event
from pricetime.protocol import messages as wire

BUFFER_BYTES = cython.declare(cython.long, 1 << 12)  # doubles when it is too small
FILL = cython.declare(cython.long, Event.FILL)
HEARTBEAT = cython.declare(cython.long, wire.Heartbeat.__struct_config__.tag)
REPORT = cython.declare(cython.long, wire.Report.__struct_config__.tag)
DONE = cython.declare(cython.long, wire.Done.__struct_config__.tag)
LEVEL_UPDATE = cython.declare(cython.long, wire.LevelUpdate.__struct_config__.tag)


class Peer:
    """A connection that has logged in, and the little of MessagePack that its answers need."""

    def __init__(self, fd: int, seq: int) -> None:
        self.fd, self.seq = fd, seq
        self._buffer = bytearray(BUFFER_BYTES)

    def receive(self) -> int:
        start = self._buffer
        got = read(self.fd, start + self._size, len(self._buffer) - self._size)
        if got <= 0:
            wrong("a connection ended")
        frame, end = start, start + self._size + got
        while end - frame >= 4:
            self._at = frame
            size = self.wide(4)
            if end - self._at < size:
                break
            frame = self._at + size
            for _ in range(self.count()):
                fields = self.count() - 1
                self.take(self.number(), fields)
        self._size = end - frame
        memmove(start, frame, self._size)
        if end - start == len(self._buffer):
            self._buffer = self._buffer * 2
        return 0

    def take(self, tag: int, fields: int) -> int:
        if tag != HEARTBEAT:
            wrong(f"a message with tag {tag} came")
        return self.pass_over(fields)

    def count(self) -> int:
        """Of the array that starts here."""
        kind = self.wide(1)
        if kind >> 4 == 9:
            return kind & 15
        if kind != 0xDC and kind != 0xDD:
            wrong("a frame cannot be read")
        return self.wide(2 << (kind - 0xDC))

    def number(self) -> int:
        """One that is not negative. Nil and text, which nothing here checks, read as 0."""
        kind = self.wide(1)
        if kind < 0x80:
            return kind
        if 0xCC <= kind <= 0xD3:
            return self.wide(1 << (kind & 3))
        if kind >> 5 == 5:
            self._at += kind & 31
        elif kind == 0xD9:
            self._at += 1 + self._at[0]
        elif kind != 0xC0:
            wrong("a message cannot be read")
        return 0

    def wide(self, width: int) -> int:
        value = 0
        for place in range(width):
            value = value << 8 | self._at[place]
        self._at += width
        return value

    def pass_over(self, fields: int) -> int:
        for _ in range(fields):
            self.number()
        return 0


class Script:
    """What every bot sends, a request a frame, and the event and id of each one's first report."""

    def __init__(self, frames: list[bytes], events: object, ids: object) -> None:
        self.frames, self.events, self.ids = frames, events, ids


class Bot(Peer):
    def __init__(self, fd: int, script: Script) -> None:
        super().__init__(fd, 0)
        self._script = script

    def send(self, now_ns: int) -> int:
        data = self._script.frames[self._sent]
        self._sent, self._sent_ns = self._sent + 1, now_ns
        if write(self.fd, cython.cast(cython.p_char, data), len(data)) != len(data):
            wrong("a request could not be sent")
        return 0

    def take(self, tag: int, fields: int) -> int:
        if tag == DONE:
            if self.number() > self.answered:
                wrong("a request was done without a report")
            return self.pass_over(fields - 1)
        if tag != REPORT:
            return Peer.take(self, tag, fields)
        self.seq += 1
        if self.number() != self.seq:
            wrong("a report is missing")
        request = self.number()
        event = self.number()
        self.number()
        id_ = self.number()
        if event == FILL:
            self.fills += 1
        elif (
            request == self._sent == self.answered + 1
            and event == self._script.events[self.answered]
            and id_ == self._script.ids[self.answered]
        ):
            self.answered = request
        else:
            wrong(f"request {request} got event {event} for order {id_}")
        return self.pass_over(fields - 5)


class Subscriber(Peer):
    """Follows one book's depth from update `seq`, and lets none go missing."""

    def take(self, tag: int, fields: int) -> int:
        if tag != LEVEL_UPDATE:
            return Peer.take(self, tag, fields)
        self.number()
        self.seq += 1
        if self.number() != self.seq:
            wrong("an update of the depth is missing")
        return self.pass_over(fields - 2)


def drive(bots: list[Bot], subscribers: list[Subscriber], seconds: float) -> list[int]:
    """Each round trip, in nanoseconds. Bots go on from where they were, while the script lasts."""
    trips_ns, peers = [], {each.fd: each for each in bots + subscribers}
    with select.epoll() as poll:
        for fd in peers:
            poll.register(fd, select.EPOLLIN)
        now_ns = perf_counter_ns()
        end_ns, waiting = now_ns + int(seconds * 1e9), 0
        for bot in bots:
            if bot._sent < len(bot._script.frames):
                bot.send(perf_counter_ns())
                waiting += 1
        while waiting:
            events = poll.poll(TIMEOUT_S, len(peers))
            if not events or now_ns > end_ns + TIMEOUT_S * 10**9:
                wrong("the server stopped answering")
            for fd, _ in events:
                peer = peers[fd]
                peer.receive()
                now_ns = perf_counter_ns()
                if not isinstance(peer, Bot):
                    continue
                bot = peer
                if bot._sent_ns and bot.answered == bot._sent:
                    trips_ns.append(now_ns - bot._sent_ns)
                    if now_ns < end_ns and bot._sent < len(bot._script.frames):
                        bot.send(now_ns)
                    else:
                        bot._sent_ns = 0
                        waiting -= 1
    return trips_ns


def catch_up(peers: list[Peer]) -> None:
    """Takes what has come for them since `drive` ended."""
    by_fd = {each.fd: each for each in peers}
    with select.epoll() as poll:
        for fd in by_fd:
            poll.register(fd, select.EPOLLIN)
        for fd, _ in poll.poll(1):
            cython.cast(Peer, by_fd[fd]).receive()
