"""The feed port's state: subscriptions that outlive a connection, and unread events. No I/O."""

from collections import deque
from typing import Any

from pricetime.clients import events
from pricetime.clients.answers import Gap
from pricetime.clients.arguments import integer
from pricetime.clients.core.dialer import Dialer
from pricetime.clients.core.link import Link, Source
from pricetime.clients.errors import ClientError, Declined
from pricetime.clients.views import CHANNELS
from pricetime.protocol import messages as wire
from pricetime.protocol.framing import frame

# Reading stops here until the user catches up. Nothing is dropped: the server holds the rest.
MAX_UNREAD_EVENTS = 16_384

_VIEWS: dict[type, type[events.Trade | events.BookEvent]] = {
    wire.Trade: events.Trade,
    wire.BookStart: events.BookStart,
    wire.BookReady: events.BookReady,
    wire.Quote: events.Quote,
    wire.LevelUpdate: events.LevelUpdate,
    wire.OrderUpdate: events.OrderUpdate,
    wire.Status: events.BookStatus,
    wire.SubscribeBook: events.BookStale,
}


class Subscriber(Link):
    def __init__(self, dialer: Dialer) -> None:
        super().__init__(dialer, wire.FromFeedPort)
        self.first_new_trade = 0  # as of the first connection
        self._unread: deque[Any] = deque()
        self._venue = 0
        self._latest_trade = 0
        self._next_trade = 0  # 0 until trades are subscribed to
        self._books: dict[tuple[int, int], wire.SubscribeBook] = {}

    @property
    def wants_data(self) -> bool:
        return len(self._unread) < MAX_UNREAD_EVENTS or not self.connected

    def subscribe_trades(self, start: int | None) -> None:
        self.check()
        if self._next_trade:
            raise ValueError("this feed already has the trades")
        if start is not None and not 1 <= (start := integer("start", start)) < 2**63:
            raise ValueError(f"trades are numbered from 1, so they cannot start at {start}")
        # Never "from the present", which after a reconnect would be a later present.
        self._next_trade = start or self.first_new_trade
        self._send(wire.SubscribeTrades(self._next_trade))

    def subscribe_book(self, symbol: str, channel: str) -> None:
        self.check()
        key = self.directory.listed(symbol).number, CHANNELS.code(channel)
        if key not in self._books:
            self._books[key] = wire.SubscribeBook(*key)
            self._send(self._books[key])

    def reader(self) -> Source[events.FeedEvent]:
        return Source(self.pop, self.is_ready, lambda: not self._unread)

    def is_ready(self) -> bool:
        return bool(self._unread)

    def pop(self) -> events.FeedEvent | None:
        """For any thread, at any moment: it takes the event in one step."""
        try:
            message = self._unread.popleft()
        except IndexError:
            return None
        if type(message) is Gap:
            return message
        return _VIEWS[type(message)](message, self.directory.numbered(message.instrument))

    def disown(self) -> None:
        super().disown()
        self._unread.clear()

    def _send(self, message: wire.ClientMessage) -> None:
        if self.connected:
            self._output += frame([message])

    def _greeting(self) -> bytes:
        return frame([wire.FeedLogin(wire.VERSION)])

    def _resume(self, welcome: wire.FeedWelcome) -> None:
        if not self.started:
            self._venue, self.first_new_trade = welcome.venue, welcome.next_trade
        elif welcome.venue != self._venue:
            text = f"{self.dialer.address} has lost its state, so the feed cannot resume"
            raise ClientError(wire.Reason.SESSION_LOST.value, text)
        elif welcome.next_trade <= self._latest_trade:
            text = f"{self.dialer.address} does not have trade {self._latest_trade}"
            if self.dialer.has_choice:  # it may be a relay that lags
                raise Declined(text)
            raise ClientError(
                wire.Reason.SESSION_LOST.value, f"{text}: it has lost some of its past"
            )
        if self._next_trade:
            self._output += frame([wire.SubscribeTrades(self._next_trade)])
        for book in self._books.values():
            self._output += frame([book])

    def _take(self, kind: type, run: list[Any]) -> None:
        if kind is wire.Gap:
            for gap in run:
                self._unread.append(Gap(self._next_trade, gap.next))
                self._next_trade = gap.next
            return
        if kind is wire.Trade:
            expected = range(self._next_trade, self._next_trade + len(run))
            if [trade.number for trade in run] != list(expected):
                text = f"the trades from {expected.start} did not come in order"
                raise ClientError("gap", text)
            self._next_trade, self._latest_trade = expected.stop, expected.stop - 1
        self._unread.extend(run)

    def _beat(self) -> None:
        """A subscriber need send nothing."""

    def _interrupted(self) -> None:
        self._unread.extend(self._books.values())
