"""The far end of an I/O-free link: a test says what the server would, and sees what was sent."""

import msgspec

from pricetime.clients.core.dialer import Dialer
from pricetime.clients.core.session import Session
from pricetime.clients.core.subscriber import Subscriber
from pricetime.clients.operating import OperatorRequests
from pricetime.engine.codes import Event
from pricetime.protocol import messages as wire
from pricetime.protocol.framing import MAX_FRAME_BYTES, FrameReader, frame
from pricetime.protocol.operating import OperatorRequest

LISTINGS = [wire.Listing(1, "DEMO", "0.01", "1")]


def report(seq, request, event=Event.ACCEPTED, *, id=1, detail=0, price=100, qty=5, leaves=5):
    return wire.Report(seq, request, event, detail, id, 1, 0, price, qty, leaves, 0, 0)


def raw_frame(*items):
    body = msgspec.msgpack.encode(items)
    return len(body).to_bytes(4) + body


def read_all(reader):
    items = []
    while reader.is_ready():
        items.append(reader.pop())
    return items


class Wire:
    def say(self, *messages):
        self.link.receive(frame(messages), 0.0)

    def frames(self):
        reader = FrameReader(wire.ToOrderPort | wire.ToFeedPort | OperatorRequest, MAX_FRAME_BYTES)
        reader.receive(self.link.data_to_send())
        return list(iter(reader.read, None))

    def heard(self):
        return [message for messages in self.frames() for message in messages]

    def reopen(self):
        """Returns the greeting."""
        if self.link.started:
            self.link.dropped(ConnectionError(), 0.0)
        self.link.opened(0.0, 1.0)
        [greeting] = self.heard()
        return greeting


class OrderWire(Wire, OperatorRequests):
    def __init__(
        self, next_request=1, max_unread=None, addresses=1, listings=LISTINGS, place=None, name=""
    ):
        dialer = Dialer([("venue", 1 + n) for n in range(addresses)], 30)
        self.link = Session(
            dialer, wire.Login(wire.VERSION, "maker", connection=name), max_unread, place
        )
        self._directory = self.link.directory
        self.listings = listings
        self.connect(next_request)

    def connect(self, next_request, **more):
        login = self.reopen()
        self.say(
            wire.Welcome(
                1, 77, next_request, login.next_seq or 1, 1000, 10_000, self.listings, **more
            )
        )
        return login

    def unread(self):
        return read_all(self.link.inbox.reader())

    def _submit(self, message, id):
        return self.link.calls.submit(message, id)


class FeedWire(Wire):
    def __init__(self, next_trade=1):
        self.link = Subscriber(Dialer([("venue", 1)], 30))
        self.connect(next_trade)

    def connect(self, next_trade, venue=9):
        self.reopen()
        self.say(wire.FeedWelcome(1, venue, next_trade, 1000, 10_000, LISTINGS))

    def unread(self):
        return list(iter(self.link.pop, None))
