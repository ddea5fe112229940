"""The gateway's one connection to the feed, open while any client wants market data."""

import asyncio
import logging
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Protocol

from pricetime.clients import AsyncFeed, ClientError, Gap, LocalBook, Trade
from pricetime.clients.fix import tags, watches
from pricetime.clients.fix.clock import TURN_S
from pricetime.clients.fix.codec import Message, encode
from pricetime.clients.fix.routes import way_back
from pricetime.clients.fix.terms import Refusal
from pricetime.clients.fix.watches import BID, Levels, Watch

log = logging.getLogger(__name__)

MAX_WATCHES = 1000  # of one client, counting each symbol of each request
MAX_UNSENT_TRADES = 100_000  # of one client; levels cannot pile up, since only the latest are sent
PAUSE_S = 0.005  # between updates, or as long as the last took to make
IDLE_S = 10.0  # the feed has no way to unsubscribe, so it is closed once nobody watches
RETRY_S = 0.5


class Watcher(Protocol):
    has_room: asyncio.Event

    def send(self, kind: str, body: str) -> None: ...


class Market:
    def __init__(self, new_feed: Callable[[], AsyncFeed]) -> None:
        self._new_feed = new_feed
        self._feed: AsyncFeed | None = None  # once it has connected
        self._books: dict[str, LocalBook] = {}
        self._requests: dict[Watcher, dict[str, list[Watch]]] = {}
        self._by_symbol: dict[str, dict[Watch, Watcher]] = {}
        self._counts: dict[Watcher, int] = {}  # of watches
        self._unsent: dict[Watcher, int] = {}  # trades
        self._stale: dict[Watch, Watcher] = {}  # that may have something to send
        self._moved: set[str] = set()
        self._stirred = asyncio.Event()

    def request(self, watcher: Watcher, message: Message) -> None:
        id, route = message.fields[tags.MD_REQ_ID], way_back(message.fields)
        requests = self._requests.setdefault(watcher, {})
        if message.fields[tags.SUBSCRIPTION_REQUEST_TYPE] == watches.UNSUBSCRIBE:
            if not self._drop(watcher, id):
                _reject(watcher, route, id, None, "there is no such subscription")
            return
        try:
            wanted = watches.read_watches(message)
            if id in requests:
                raise Refusal(watches.DUPLICATE_ID, "this MDReqID is in use")
            if (count := self._counts.get(watcher, 0) + len(wanted)) > MAX_WATCHES:
                raise Refusal(watches.NO_BANDWIDTH, f"a client may watch {MAX_WATCHES} books")
        except Refusal as refusal:
            _reject(watcher, route, id, refusal.reason, refusal)
            return
        requests[id], self._counts[watcher] = wanted, count
        self._subscribe(watcher, id)
        self._stirred.set()

    def forget(self, watcher: Watcher) -> None:
        for id in list(self._requests.get(watcher, ())):
            self._drop(watcher, id)
        for table in self._requests, self._counts, self._unsent:
            table.pop(watcher, None)

    async def run(self) -> None:
        """Until it is cancelled, through any restart of the venue."""
        while True:
            while not any(self._requests.values()):
                self._stirred.clear()
                await self._stirred.wait()
            try:
                async with self._new_feed() as feed:
                    await self._serve(feed)
            except ClientError as error:
                log.warning("no market data: %s", error)
                for watcher, id in self._every_request():
                    self._end(watcher, id, None, f"the venue's feed is gone: {error}")
                await asyncio.sleep(RETRY_S)

    async def _serve(self, feed: AsyncFeed) -> None:
        feed.subscribe_trades()
        self._feed, self._books = feed, {}
        tasks = asyncio.create_task(self._read(feed)), asyncio.create_task(self._publish())
        try:
            for watcher, id in self._every_request():
                self._subscribe(watcher, id)
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            done.pop().result()
        finally:
            self._feed = None
            for task in tasks:
                task.cancel()

    def _every_request(self) -> list[tuple[Watcher, str]]:
        return [(watcher, id) for watcher, ids in self._requests.items() for id in ids]

    def _subscribe(self, watcher: Watcher, id: str) -> None:
        if self._feed is None:
            return
        for watch in self._requests[watcher][id]:
            symbol = watch.symbol
            if symbol not in self._books:
                try:
                    self._feed.subscribe_book(symbol)
                except ValueError:
                    self._end(watcher, id, watches.UNKNOWN_SYMBOL, f"{symbol} is not listed")
                    return
                except ClientError:
                    return  # `run` is about to end every request
                self._books[symbol] = LocalBook(symbol)
            self._by_symbol.setdefault(symbol, {})[watch] = self._stale[watch] = watcher

    def _end(self, watcher: Watcher, id: str, reason: int | None, text: str) -> None:
        _reject(watcher, self._requests[watcher][id][0].route, id, reason, text)
        self._drop(watcher, id)

    def _drop(self, watcher: Watcher, id: str) -> bool:
        dropped = self._requests[watcher].pop(id, [])
        for watch in dropped:
            self._by_symbol.get(watch.symbol, {}).pop(watch, None)
            self._stale.pop(watch, None)
            self._counts[watcher] -= 1
            self._unsent[watcher] = self._unsent.get(watcher, 0) - len(watch.trades)
        return bool(dropped)

    async def _read(self, feed: AsyncFeed) -> None:
        end_s = 0.0
        async for event in feed:
            if isinstance(event, Gap):
                self._end_trades(f"trades {event.first} to {event.next - 1} were missed")
            elif isinstance(event, Trade):
                self._add_trade(event)
            elif (book := self._books.get(event.symbol)) and book.apply(event):
                self._moved.add(event.symbol)
                self._stirred.set()
            if time.monotonic() > end_s:
                await asyncio.sleep(0)
                end_s = time.monotonic() + TURN_S

    def _add_trade(self, trade: Trade) -> None:
        entry = ""
        for watch, watcher in list(self._by_symbol.get(trade.symbol, {}).items()):
            if not watch.wants_trades or watch.is_once:
                continue
            watch.trades.append(entry := entry or watches.trade_entry(trade))
            self._unsent[watcher] = unsent = self._unsent.get(watcher, 0) + 1
            self._stale[watch] = watcher
            self._stirred.set()
            if unsent > MAX_UNSENT_TRADES:
                self._end(watcher, watch.id, watches.NO_BANDWIDTH, "too many trades are unread")

    def _end_trades(self, text: str) -> None:
        for watcher, id in self._every_request():
            if any(watch.wants_trades for watch in self._requests[watcher][id]):
                self._end(watcher, id, watches.NO_BANDWIDTH, text)

    async def _publish(self) -> None:
        """Returns when nobody has watched for a while."""
        watched_s = time.monotonic()
        while time.monotonic() - watched_s < IDLE_S:
            self._stirred.clear()
            start_s = time.monotonic()
            while self._moved:
                self._stale |= self._by_symbol.get(self._moved.pop(), {})
            await self._update()
            await asyncio.sleep(max(PAUSE_S, time.monotonic() - start_s))
            if not self._stale:
                with suppress(TimeoutError):
                    async with asyncio.timeout(IDLE_S):
                        await self._stirred.wait()
            if any(self._requests.values()):
                watched_s = time.monotonic()

    async def _update(self) -> None:
        views: dict[tuple[object, ...], Levels] = {}  # shared by the watches that see the same
        end_s = time.monotonic() + TURN_S
        for watch in list(self._stale):
            watcher, book = self._stale.get(watch), self._books[watch.symbol]
            if watcher is None or not watcher.has_room.is_set() or not book.ready:
                continue
            del self._stale[watch]
            key = watch.symbol, watch.sides, watch.depth, book.seq
            if key not in views:
                views[key] = {
                    (side, level.price): level.qty
                    for side in watch.sides
                    for level in (book.bids if side == BID else book.asks)(watch.depth)
                }
            self._unsent[watcher] = self._unsent.get(watcher, 0) - len(watch.trades)
            for kind, body in watch.update(views[key]):
                watcher.send(kind, body)
            if watch.is_once:
                del self._by_symbol[watch.symbol][watch]
                if all(each.has_begun for each in self._requests[watcher][watch.id]):
                    self._drop(watcher, watch.id)
            if time.monotonic() > end_s:
                await asyncio.sleep(0)
                end_s = time.monotonic() + TURN_S


def _reject(watcher: Watcher, route: str, id: str, reason: int | None, text: object) -> None:
    fields = {tags.MD_REQ_ID: id, tags.MD_REQ_REJ_REASON: reason, tags.TEXT: text}
    watcher.send(tags.MARKET_DATA_REQUEST_REJECT, route + encode(fields))
