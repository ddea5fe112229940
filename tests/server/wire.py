"""A bare client of the wire protocol, so that the server's tests owe nothing to `clients/`."""

import asyncio
import itertools
import socket
from collections import deque
from contextlib import suppress

import msgspec
import numpy as np

from pricetime.engine import COMMAND, REPORT
from pricetime.engine.codes import Detail, Event
from pricetime.protocol import messages as m
from pricetime.protocol.operating import OperatorAnswer

BUY, SELL = 0, 1
PATIENCE_S = 60
_decoder = msgspec.msgpack.Decoder(list[m.FromOrderPort | m.FromFeedPort | OperatorAnswer])
_names = itertools.count(1)


def framed(body):
    return len(body).to_bytes(4) + body


def encoded(*messages):
    """Messages may be structs or plain lists."""
    return framed(msgspec.msgpack.encode(messages))


def records(count, **fields):
    commands = np.zeros(count, COMMAND)
    for name, values in fields.items():
        commands[name] = values
    return commands


def as_reports(rows, seq):
    """`REPORT` records, as the messages that say the same."""
    return [
        m.Report(number, request, event, detail, id_, instrument, side, price, *rest)
        for number, row in enumerate(rows.tolist(), seq)
        for id_, price, qty, leaves, trade, request, time_ns, _, instrument, *codes in [row]
        for event, detail, side, is_market in [codes]
        for price, rest in [(None if is_market else price, (qty, leaves, trade, time_ns))]
    ]


def reports_in(messages):
    reports = []
    for message in messages:
        if isinstance(message, m.PackedReports):
            reports += as_reports(np.frombuffer(message.records, REPORT), message.seq)
        elif isinstance(message, m.Report):
            reports.append(message)
    return reports


def words(reports):
    """Such as `accepted` and `rejected bad_price`."""
    return [
        f"{Event(r.event).name} {Detail(r.detail).name}".lower().removesuffix(" none")
        for r in reports
    ]


class Wire:
    def __init__(self, reader, writer):
        self.reader, self.writer = reader, writer
        self.inbox = deque()
        self.heartbeats = 0
        self.pause_s = 0  # between frames, to play a slow reader
        self.welcome = self.name = self.next_request = None

    def send(self, *messages):
        self.writer.write(encoded(*messages))

    async def next(self):
        """The next message other than a heartbeat, or None once the connection has ended."""
        async with asyncio.timeout(PATIENCE_S):
            while not self.inbox:
                try:
                    size = int.from_bytes(await self.reader.readexactly(4))
                    messages = _decoder.decode(await self.reader.readexactly(size))
                except (asyncio.IncompleteReadError, ConnectionError):
                    return None
                self.heartbeats += messages.count(m.Heartbeat())
                self.inbox.extend(each for each in messages if each != m.Heartbeat())
                await asyncio.sleep(self.pause_s)
        return self.inbox.popleft()

    async def until(self, wanted):
        """The messages up to and including one of this type, or one that passes this test."""
        messages = []
        while True:
            message = self.inbox.popleft() if self.inbox else await self.next()
            assert message is not None, f"the connection ended after {messages[-3:]}"
            messages.append(message)
            if isinstance(message, wanted) if isinstance(wanted, type) else wanted(message):
                return messages

    async def first(self, wanted):
        return (await self.until(wanted))[-1]

    async def rest(self):
        """Every message up to the connection's end."""
        messages = []
        while (message := await self.next()) is not None:
            messages.append(message)
        return messages

    async def goodbye(self):
        *_, last = await self.rest()
        assert isinstance(last, m.Goodbye), last
        return last

    async def stays_quiet(self, for_s):
        """Whether no byte at all comes."""
        with suppress(TimeoutError):
            await asyncio.wait_for(self.reader.read(1), for_s)
            return False
        return not self.inbox

    def number(self, count=1):
        self.next_request += count
        return self.next_request - count

    def add(self, id_, instrument, side, price, qty, **options):
        self.send(m.Add(self.number(), id_, instrument, side, price, qty, **options))

    def pack(self, commands):
        for start in range(0, len(commands), 16_000):
            part = commands[start : start + 16_000]
            self.send(m.Packed(self.number(len(part)), part.tobytes()))

    async def done(self):
        """The messages up to the end of the answer to all requests so far."""
        last = self.next_request - 1
        return await self.until(lambda each: isinstance(each, m.Done) and each.request >= last)

    async def answers(self):
        return reports_in(await self.done())

    async def ask(self, kind, *fields, **options):
        self.send(kind(self.number(), *fields, **options))
        return await self.answers()

    async def open_orders(self):
        self.send(m.GetOrders(1))
        return [each for each in await self.until(m.OrdersEnd) if isinstance(each, m.OpenOrder)]

    def reset(self):
        """Ends the connection as a crash would."""
        if not self.writer.is_closing():
            sock = self.writer.get_extra_info("socket")
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, np.intc([1, 0]).tobytes())
        self.writer.transport.abort()


class Dialer:
    """Opens connections to 127.0.0.1, and remembers them so that all can be closed."""

    def __init__(self):
        self.wires = []
        self.tls = None

    async def port(self, port, small_buffer=False, source=None):
        sock = socket.socket()
        if source:
            sock.bind((source, 0))
        sock.setblocking(False)
        if small_buffer:
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 16)
        await asyncio.get_running_loop().sock_connect(sock, ("127.0.0.1", port))
        name = "127.0.0.1" if self.tls else None
        streams = await asyncio.open_connection(sock=sock, ssl=self.tls, server_hostname=name)
        self.wires.append(Wire(*streams))
        return self.wires[-1]

    async def knock(self, venue, name=None, small_buffer=False, **login):
        """Sends a login, by default of a new account, and leaves the answer unread."""
        wire = await self.port(venue.port, small_buffer)
        wire.name = name or f"desk{next(_names)}"
        wire.send(m.Login(m.VERSION, wire.name, **login))
        return wire

    async def orders(self, venue, name=None, **options):
        wire = await self.knock(venue, name, **options)
        wire.welcome = await wire.next()
        assert isinstance(wire.welcome, m.Welcome), wire.welcome
        wire.next_request = wire.welcome.next_request
        return wire

    async def resume(self, venue, old, next_seq, **options):
        session = old.welcome.session
        return await self.orders(venue, old.name, session=session, next_seq=next_seq, **options)

    async def feed(self, venue, *subscriptions, small_buffer=False):
        wire = await self.port(venue.feed_port, small_buffer)
        wire.send(m.FeedLogin(m.VERSION), *subscriptions)
        wire.welcome = await wire.next()
        assert isinstance(wire.welcome, m.FeedWelcome), wire.welcome
        return wire

    async def new_book(self, venue, **settings):
        """Lists an instrument of whole numbers, so that tests can share a venue."""
        operator = await self.orders(venue, "operator")
        settings = {"symbol": f"BOOK{next(_names)}", "tick": "1", "lot": "1", **settings}
        operator.send(m.AddInstrument(operator.number(), settings))
        listed = await operator.first(m.Listed)
        operator.reset()
        return listed.instruments[0].number


async def soon(condition):
    """Waits, while the event loop goes on writing and reading."""
    async with asyncio.timeout(PATIENCE_S):
        while not (value := condition()):
            await asyncio.sleep(0.02)
    return value
