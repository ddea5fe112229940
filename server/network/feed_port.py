"""Reads subscriptions. The feed is public, so there is nothing to prove but the version."""

import socket
import time
from functools import partial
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
from pricetime.server.network.port import Connection, Door
from pricetime.server.publishing.writer import Subscriber

# Left alone, the kernel would hold megabytes for each subscriber that stops reading.
SEND_BUFFER_BYTES = 1 << 18
MAX_FRAME_BYTES = 1 << 19  # room to subscribe to every channel of every instrument
# A subscriber has nothing to say beyond its subscriptions and a heartbeat, if it likes.
IDLE_MESSAGES_PER_S = 100


class FeedConnection(Connection):
    peer: Subscriber

    def __init__(self, door: Door) -> None:
        super().__init__(door, ToFeedPort)
        self._publisher = door.pipeline.publisher
        self._subscribed: set[object] = set()
        self._idle_messages = 0

    def on_frames(self) -> None:
        try:
            while (messages := self.reader.read()) is not None:
                self._count_idle()
                for message in messages:
                    self._handle(message)
        except ProtocolError as error:
            self.refuse(error)
        else:
            self.ran_dry()

    def on_end(self, goodbye: Goodbye | None) -> None:
        self._publisher.post(partial(self._see_off, goodbye))

    def _see_off(self, goodbye: Goodbye | None) -> None:
        self._publisher.feed.queue_updates()
        self._publisher.peers.dismiss(self.peer, goodbye)

    def _handle(self, message: Any) -> None:
        feed = self._publisher.feed
        if isinstance(message, FeedLogin) == self.logged_in:
            raise ProtocolError(Reason.BAD_MESSAGE, "a feed login must come first, and only once")
        match message:
            case FeedLogin(version):
                self._log_in(version)
            case SubscribeTrades(next_trade):
                self._once("trades")
                self._publisher.post(partial(feed.subscribe_trades, self.peer, next_trade))
            case SubscribeBook(instrument, channel):
                if not 1 <= instrument <= len(self.door.pipeline.directory.names.listings):
                    raise ProtocolError(Reason.BAD_MESSAGE, f"there is no instrument {instrument}")
                if not 0 <= channel <= max(Channel):
                    raise ProtocolError(Reason.BAD_MESSAGE, f"there is no channel {channel}")
                self._once(f"channel {channel} of instrument {instrument}")
                self._publisher.post(partial(feed.subscribe_book, self.peer, (instrument, channel)))
            case _:
                self._count_idle()

    def _log_in(self, version: int) -> None:
        self.check_version(version)
        limits, members = self.door.limits, self.door.members
        if len(members) >= limits.max_connections:
            raise ProtocolError(Reason.BUSY, f"the feed has {len(members)} subscribers already")
        if sum(m.address == self.address for m in members) >= limits.max_subscribers_per_address:
            raise ProtocolError(Reason.BUSY, f"{self.address} has too many subscribers already")
        self.peer = self.hand_over(Subscriber, "a subscriber")
        self.peer.socket.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, SEND_BUFFER_BYTES)
        self.reader.limit_bytes = MAX_FRAME_BYTES
        venue = self.door.pipeline.directory.names.venue
        self._publisher.post(partial(self._publisher.feed.join, self.peer, venue))

    def _once(self, what: str) -> None:
        if what in self._subscribed:
            raise ProtocolError(Reason.BAD_MESSAGE, f"already subscribed to {what}")
        self._subscribed.add(what)
        self._idle_messages -= 1  # its frame was no waste

    def _count_idle(self) -> None:
        self._idle_messages += 1
        if self._idle_messages > IDLE_MESSAGES_PER_S * (time.monotonic() - self.heard_s + 10):
            raise ProtocolError(Reason.BAD_MESSAGE, "too many messages that subscribe to nothing")
