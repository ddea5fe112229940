"""Reads subscriptions. The feed is public, so there is nothing to prove but the version."""

import socket
import time
from typing import Any

from pricetime.engine.codes import Channel
from pricetime.protocol.framing import ProtocolError
from pricetime.protocol.messages import (
    FeedLogin,
    Goodbye,
    Reason,
    SubscribeBook,
    SubscribeTrades,
    ToFeedPort,
)
from pricetime.server.handoff.mail import FeedLetter, Mailbox
from pricetime.server.network.connection import Connection
from pricetime.server.network.port import Port
from pricetime.server.state.directory import Names

# Left alone, the kernel would hold megabytes for each subscriber that stops reading.
SEND_BUFFER_BYTES = 1 << 18
MAX_FRAME_BYTES = 1 << 19  # room to subscribe to every channel of every instrument
# A subscriber has nothing to say beyond its subscriptions and a heartbeat, if it likes.
IDLE_MESSAGES_PER_S = 100


class FeedConnection(Connection):
    def __init__(self, port: Port, feed: Mailbox[FeedLetter], names: Names) -> None:
        super().__init__(port, ToFeedPort)
        self._feed, self._names = feed, names
        self._subscribed: set[str] = set()
        self._idle_messages = 0

    def receive(self, data: bytes) -> None:
        self.frames.receive(data)
        try:
            while (messages := self.frames.read()) is not None:
                self._count_idle()
                for message in messages:
                    self._handle(message)
        except ProtocolError as error:
            self.refuse(error)

    def on_end(self, goodbye: Goodbye | None) -> None:
        self._feed.post((self.handover, goodbye))

    def _handle(self, message: Any) -> None:
        if isinstance(message, FeedLogin) == self.logged_in:
            raise ProtocolError(Reason.BAD_MESSAGE, "a feed login must come first, and only once")
        match message:
            case FeedLogin(version):
                self._log_in(version)
            case SubscribeTrades():
                self._subscribe(message, "trades")
            case SubscribeBook(instrument, channel):
                if not 1 <= instrument <= len(self._names.listings):
                    raise ProtocolError(Reason.BAD_MESSAGE, f"there is no instrument {instrument}")
                if not 0 <= channel <= max(Channel):
                    raise ProtocolError(Reason.BAD_MESSAGE, f"there is no channel {channel}")
                self._subscribe(message, f"channel {channel} of instrument {instrument}")
            case _:
                self._count_idle()

    def _log_in(self, version: int) -> None:
        port = self.port
        port.check_open(version)
        port.check_room()
        neighbours = sum(member.address == self.address for member in port.members)
        if neighbours >= port.limits.max_subscribers_per_address:
            raise ProtocolError(Reason.BUSY, f"{self.address} has too many subscribers already")
        handover = self.hand_over("a subscriber")
        handover.socket.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, SEND_BUFFER_BYTES)
        self.frames.limit_bytes = MAX_FRAME_BYTES
        self._feed.post((handover, self._names.venue))

    def _subscribe(self, message: SubscribeTrades | SubscribeBook, what: str) -> None:
        if what in self._subscribed:
            raise ProtocolError(Reason.BAD_MESSAGE, f"already subscribed to {what}")
        self._subscribed.add(what)
        self._idle_messages -= 1  # its frame was no waste
        self._feed.post((self.handover, message))

    def _count_idle(self) -> None:
        self._idle_messages += 1
        if self._idle_messages > IDLE_MESSAGES_PER_S * (time.monotonic() - self.heard_s + 10):
            raise ProtocolError(Reason.BAD_MESSAGE, "too many messages that subscribe to nothing")
