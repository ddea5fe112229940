"""The gateway's one connection to the feed, which every visitor shares."""

import asyncio
import logging
import time
from collections.abc import Callable

from pricetime.clients import AsyncFeed, ClientError, Gap, LevelUpdate, Trade
from pricetime.clients.web.board import SECOND_NS, Board
from pricetime.clients.web.messages import Message, listing
from pricetime.protocol.decimals import Instrument

log = logging.getLogger(__name__)

HISTORY_TRADES = 50_000  # read at the start to fill the charts, in a fraction of a second
RETRY_S = 0.5
EVENTS_A_TURN = 1024  # a few milliseconds, and then visitors get theirs
# A venue can publish faster than one Python process reads. Old prices are worse than a hole in
# the chart, so this far behind the gateway starts again from the present.
MAX_LAG_S = 2
SKIPPED_TRADES = 1000  # the most that it then reads of what it missed
SKIP_S = 2  # visitors keep their picture this long meanwhile, rather than see it blink


class Lag:
    """How much later events come than they have at best, which needs no agreement of clocks."""

    def __init__(self) -> None:
        self._least_ns = float("inf")

    def is_too_long(self, event_ns: int, now_ns: int) -> bool:
        delay_ns = now_ns - event_ns
        if delay_ns < self._least_ns:
            self._least_ns = delay_ns
        return delay_ns - self._least_ns > MAX_LAG_S * SECOND_NS


class Market:
    def __init__(self, new_feed: Callable[[], AsyncFeed]) -> None:
        self._new_feed = new_feed
        self._feed = new_feed()
        self._listed: dict[str, Instrument] = {}
        self._listings: list[Message] = []
        self._boards: dict[str, Board] = {}  # at most one for each instrument
        self._watched: set[str] = set()  # since the feed connected
        self._next_trade = 1
        self._skipped_s = float("-inf")
        self._fault = ""

    @property
    def is_skipping(self) -> bool:
        return time.monotonic() < self._skipped_s + SKIP_S

    @property
    def connected(self) -> bool:
        return self._feed.connected

    @property
    def listings(self) -> list[Message]:
        """The latest that are known, so that a page keeps its chooser while the venue is away."""
        if self.connected and (listed := self._feed.instruments) != self._listed:
            self._listed, self._listings = listed, [listing(each) for each in listed.values()]
        return self._listings

    def watch(self, symbol: str) -> Board | None:
        """Subscribes to the book, if it has not yet. None while the venue lacks the symbol."""
        board = self._boards.get(symbol)
        if self.connected and not (board and board.live):
            instrument = self._feed.instruments.get(symbol)
            if instrument is None:
                return None
            self._feed.subscribe_book(symbol)
            board = self._board(instrument)
        if board:
            self._watched.add(symbol)
        return board

    async def follow(self) -> None:
        """Runs until it is cancelled, through any restart of the venue."""
        while True:
            try:
                async with self._feed:
                    if self._fault:
                        log.info("the venue's feed is back")
                        self._fault = ""
                    self._subscribe()
                    await self._read()
                log.warning("fell %d s behind the feed; skipping to the present", MAX_LAG_S)
                self._skipped_s = time.monotonic()
                for board in self._boards.values():
                    board.forget_book()
            except ClientError as error:
                if error.text != self._fault:
                    log.warning("%s; still trying", error.text)
                # What answers next may be another venue, with other ticks and trade numbers.
                self._fault, self._boards, self._next_trade = error.text, {}, 1
                await asyncio.sleep(RETRY_S)
            self._feed = self._new_feed()

    def _subscribe(self) -> None:
        feed = self._feed
        history = SKIPPED_TRADES if self.is_skipping else HISTORY_TRADES
        feed.subscribe_trades(max(self._next_trade, feed.first_new_trade - history))
        for symbol in self._watched & feed.instruments.keys():
            feed.subscribe_book(symbol)
        self._watched.clear()

    async def _read(self) -> None:
        """Returns when it has fallen behind."""
        feed, lag, count, latest_ns = self._feed, Lag(), 0, 0
        first_new_trade = feed.first_new_trade
        async for event in feed:
            if isinstance(event, Gap):
                continue
            board = self._boards.get(event.instrument.symbol) or self._board(event.instrument)
            board.apply(event)
            if type(event) is Trade:
                self._next_trade = event.raw.number + 1
                is_news = self._next_trade > first_new_trade
            else:
                is_news = type(event) is LevelUpdate and board.live
            if is_news and event.raw.time_ns > latest_ns:
                latest_ns = event.raw.time_ns
                if lag.is_too_long(latest_ns, time.monotonic_ns()):
                    return
            count += 1
            if count % EVENTS_A_TURN == 0:
                await asyncio.sleep(0)

    def _board(self, instrument: Instrument) -> Board:
        if instrument.symbol not in self._boards:
            self._boards[instrument.symbol] = Board(instrument)
        return self._boards[instrument.symbol]
