"""The public feed: trades from the tape, and books by channel."""

import time
from collections import defaultdict
from collections.abc import Callable

import numpy as np

from pricetime.config.schema import LimitsConfig
from pricetime.engine.codes import Channel
from pricetime.engine.commands import ShowCommand, WatchCommand
from pricetime.engine.controls import NEVER
from pricetime.engine.notices import ShowEndNotice
from pricetime.engine.records import Records, joined
from pricetime.protocol.framing import frame
from pricetime.protocol.messages import (
    VERSION,
    BookReady,
    BookStart,
    FeedWelcome,
    Gap,
    Goodbye,
    Listing,
    SubscribeBook,
    SubscribeTrades,
)
from pricetime.server.handoff.handover import Handover
from pricetime.server.publishing.encoder import Encoder
from pricetime.server.publishing.writer import FeedWriter, Writer
from pricetime.server.publishing.writers import Writers
from pricetime.server.state.history import History

# After a round of writes or of snapshots, the feed rests this many times as long as it took.
# However many subscribe, orders then keep most of the time; the rest is capped so that the feed
# stays live.
REST_FACTOR = 15
MAX_REST_S = 0.05
SNAPSHOT_REST_S_PER_ROW = 1e-6
LAGGARD_FACTOR = 4  # the tape is kept this many times longer for a subscriber that still reads

View = tuple[int, int]  # instrument and channel

_encoder = Encoder()


class Feed:
    def __init__(
        self,
        history: History,
        writers: Writers,
        limits: LimitsConfig,
        listings: list[Listing],
        submit: Callable[[Records], object],
    ) -> None:
        self._history, self._writers, self._limits = history, writers, limits
        self._listings, self._submit = listings, submit
        self._subscribers: dict[Handover, Writer] = {}
        self._views_of: dict[Writer, set[View]] = {}
        self._watching: defaultdict[View, set[Writer]] = defaultdict(set)
        self._joining: dict[View, set[Writer]] = {}  # oldest first
        self._showing: set[View] = set()  # snapshots that the engine has been asked for
        self._watched: set[int] = set()  # instruments whose updates it has been asked for
        self._frames: dict[tuple[int, int], bytes] = {}
        self._owed: set[Writer] = set()
        self._announced = history.trades.next
        self._flush_after_s = self._show_after_s = 0.0

    def read(
        self, handover: Handover, news: int | SubscribeTrades | SubscribeBook | Goodbye | None
    ) -> None:
        """A letter from the network thread."""
        if isinstance(news, int):
            self._join(handover, news)
        elif subscriber := self._subscribers.get(handover):
            if isinstance(news, SubscribeTrades):
                self._subscribe_trades(subscriber, news.next_trade)
            elif isinstance(news, SubscribeBook):
                view = news.instrument, news.channel
                self._views_of[subscriber].add(view)
                self._joining.setdefault(view, set()).add(subscriber)
            else:
                self._queue_updates()
                self._writers.dismiss(subscriber, news)

    def _join(self, handover: Handover, venue: int) -> None:
        subscriber = FeedWriter(handover, self._history.trades, self._frames)
        self._subscribers[handover] = subscriber
        next_trade = subscriber.log.next
        welcome = FeedWelcome(VERSION, venue, next_trade, *self._writers.timing_ms, self._listings)
        subscriber.put(frame([welcome]), before=0)
        self._views_of[subscriber] = set()
        self._writers.all.add(subscriber)
        self._writers.mark(subscriber)

    def leave(self, subscriber: Writer) -> None:
        self._subscribers.pop(subscriber.handover, None)
        for view in self._views_of.pop(subscriber, ()):
            self._watching[view].discard(subscriber)
            if joining := self._joining.get(view):
                joining.discard(subscriber)
                if not joining:
                    del self._joining[view]
            self._unwatch_if_unwanted(view[0])

    def _subscribe_trades(self, subscriber: Writer, wanted: int) -> None:
        tape = self._history.trades
        self._trim_tape()  # or the answer would depend on whether the feed is resting
        if 0 < wanted < tape.first:
            subscriber.put(frame([Gap(wanted, tape.first)]))
        # What is queued goes first, or trades would overtake the welcome and the gap.
        for _ in range(len(subscriber.queue)):
            subscriber.queue.append((0, subscriber.queue.popleft()[1]))
        subscriber.cursor = max(wanted, tape.first) if wanted else tape.next
        self._writers.mark(subscriber)

    def shown(self, notice: Records) -> None:
        """A snapshot has come. Earlier updates go out first, to those who were watching."""
        self._queue_updates()
        end = ShowEndNotice.read(notice)
        instrument, channel = view = end.instrument, end.channel
        parts = [*self._history.answer.take(), np.array([notice])]
        frames = [
            frame([BookStart(instrument, channel, end.seq)]),
            *(_encoder.updates(rows, channel) for rows in parts),
            frame([BookReady(instrument, channel)]),
        ]
        for subscriber in self._joining.pop(view, ()):
            for data in frames:
                subscriber.put(data)
            self._watching[view].add(subscriber)
            self._writers.mark(subscriber)
        self._showing.discard(view)
        rest_s = sum(map(len, parts)) * SNAPSHOT_REST_S_PER_ROW
        self._show_after_s = max(self._show_after_s, time.monotonic()) + rest_s
        self._unwatch_if_unwanted(instrument)

    def _queue_updates(self) -> None:
        for instrument, parts in self._history.take_changed_books():
            for channel in Channel:
                if watching := self._watching.get((instrument, channel)):
                    for rows in parts:
                        if data := _encoder.updates(rows, channel):
                            for subscriber in watching:
                                subscriber.put(data)
                            self._owed |= watching

    def flush(self, now_s: float) -> float:
        """Returns when it next has something to do."""
        self._frames.clear()
        due_s = self._ask_for_snapshot(now_s) if self._joining else NEVER
        tape = self._history.trades
        if self._announced == tape.next and not self._owed and not self._history.changed_books:
            return due_s
        if now_s < self._flush_after_s:
            return min(due_s, self._flush_after_s)
        self._queue_updates()
        owed, self._owed = self._owed, set()
        if self._announced != tape.next:
            self._announced = tape.next
            owed.update(each for each in self._views_of if each.cursor < tape.next)
            self._trim_tape()
        for subscriber in owed:
            self._writers.mark(subscriber)
        self._writers.flush()
        end_s = time.monotonic()
        self._flush_after_s = end_s + min(REST_FACTOR * (end_s - now_s), MAX_REST_S)
        return due_s

    def _trim_tape(self) -> None:
        tape, kept = self._history.trades, self._limits.trades_kept
        oldest = min([tape.next - kept, *(each.cursor for each in self._views_of)])
        self._history.forget_trades(max(oldest, tape.next - LAGGARD_FACTOR * kept))

    def _ask_for_snapshot(self, now_s: float) -> float:
        """One at a time, since each holds up matching and anyone may ask."""
        if self._showing:
            return NEVER
        if now_s < self._show_after_s:
            return self._show_after_s
        instrument, channel = view = next(iter(self._joining))
        self._showing.add(view)
        self._watched.add(instrument)
        watch = WatchCommand(instrument=instrument, on=1).pack()
        show = ShowCommand(instrument=instrument, channel=channel).pack()
        self._submit(joined(watch, show))
        return NEVER

    def _unwatch_if_unwanted(self, instrument: int) -> None:
        views = [(instrument, int(channel)) for channel in Channel]
        wanted = any(self._watching.get(view) or view in self._showing for view in views)
        if instrument in self._watched and not wanted:
            self._watched.remove(instrument)
            self._submit(WatchCommand(instrument=instrument, on=0).pack())
