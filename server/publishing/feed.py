"""The public feed: trades from the tape, and books by channel. It runs in the publisher thread."""

import time
from collections import defaultdict
from collections.abc import Callable

import numpy as np

from pricetime.config.schema import LimitsConfig
from pricetime.engine.codes import Channel
from pricetime.engine.controls import NEVER, Control
from pricetime.engine.records import Records
from pricetime.engine.settings import command
from pricetime.protocol.framing import frame
from pricetime.protocol.messages import VERSION, BookReady, BookStart, FeedWelcome, Gap, Listing
from pricetime.server.publishing.encoder import Encoder
from pricetime.server.publishing.writer import Peer, Subscriber
from pricetime.server.publishing.writers import Peers
from pricetime.server.state.history import Ledger

# After a round of writes or of snapshots, the feed rests this many times as long as it took.
# However many subscribe, orders then keep most of the time; the rest is capped so that the feed
# stays live.
REST_FACTOR = 15
MAX_REST_S = 0.05
SNAPSHOT_REST_S_PER_ROW = 1e-6
LAGGARD_FACTOR = 4  # the tape is kept this many times longer for a subscriber that still reads

View = tuple[int, int]  # instrument and channel

_encoder = Encoder()


class Broadcast:
    def __init__(
        self,
        ledger: Ledger,
        peers: Peers,
        limits: LimitsConfig,
        listings: list[Listing],
        submit: Callable[[Records], object],
    ) -> None:
        self._ledger, self._peers, self._limits, self._listings = ledger, peers, limits, listings
        self._submit = submit
        self._views_of: dict[Peer, set[View]] = {}
        self._watching: defaultdict[View, set[Peer]] = defaultdict(set)
        self._joining: dict[View, set[Peer]] = {}  # oldest first
        self._showing: set[View] = set()  # snapshots that the engine has been asked for
        self._watched: set[int] = set()  # instruments whose updates it has been asked for
        self._frames: dict[tuple[int, int], bytes] = {}
        self._owed: set[Peer] = set()
        self._announced = ledger.trades.next
        self._flush_after_s = self._show_after_s = 0.0

    def join(self, subscriber: Subscriber, venue: int) -> None:
        subscriber.log, subscriber.frames = self._ledger.trades, self._frames
        next_trade = subscriber.log.next
        welcome = FeedWelcome(VERSION, venue, next_trade, *self._peers.timing_ms, self._listings)
        subscriber.put(frame([welcome]), first=True)
        self._views_of[subscriber] = set()
        self._peers.all.add(subscriber)
        self._peers.ready.add(subscriber)

    def leave(self, peer: Peer) -> None:
        for view in self._views_of.pop(peer, ()):
            self._watching[view].discard(peer)
            if joining := self._joining.get(view):
                joining.discard(peer)
                if not joining:
                    del self._joining[view]
            self._unwatch_if_unwanted(view[0])

    def subscribe_trades(self, subscriber: Subscriber, wanted: int) -> None:
        tape = self._ledger.trades
        self._trim_tape()  # or the answer would depend on whether the feed is resting
        if 0 < wanted < tape.first:
            subscriber.put(frame([Gap(wanted, tape.first)]))
        # What is queued goes first, or trades would overtake the welcome and the gap.
        for _ in range(len(subscriber.queue)):
            subscriber.queue.append((0, subscriber.queue.popleft()[1]))
        subscriber.cursor = max(wanted, tape.first) if wanted else tape.next
        self._peers.ready.add(subscriber)

    def subscribe_book(self, subscriber: Subscriber, view: View) -> None:
        if not subscriber.closed:
            self._views_of[subscriber].add(view)
            self._joining.setdefault(view, set()).add(subscriber)

    def shown(self, notice: Records) -> None:
        """A snapshot has come. Earlier updates go out first, to those who were watching."""
        self.queue_updates()
        instrument, channel = view = int(notice["instrument"]), int(notice["side"])
        parts = [*self._ledger.answer.take(), np.array([notice])]
        frames = [
            frame([BookStart(instrument, channel, int(notice["request"]))]),
            *(_encoder.updates(rows, channel) for rows in parts),
            frame([BookReady(instrument, channel)]),
        ]
        for peer in self._joining.pop(view, ()):
            for data in frames:
                peer.put(data)
            self._watching[view].add(peer)
            self._peers.ready.add(peer)
        self._showing.discard(view)
        rest_s = sum(map(len, parts)) * SNAPSHOT_REST_S_PER_ROW
        self._show_after_s = max(self._show_after_s, time.monotonic()) + rest_s
        self._unwatch_if_unwanted(instrument)

    def queue_updates(self) -> None:
        for instrument, parts in self._ledger.take_changed_books():
            for channel in Channel:
                if watching := self._watching.get((instrument, channel)):
                    for rows in parts:
                        if data := _encoder.updates(rows, channel):
                            for peer in watching:
                                peer.put(data)
                            self._owed |= watching

    def flush(self, now_s: float) -> float:
        """Returns when it next has something to do."""
        self._frames.clear()
        due_s = self._ask_for_snapshot(now_s) if self._joining else NEVER
        tape = self._ledger.trades
        if self._announced == tape.next and not self._owed and not self._ledger.changed_books:
            return due_s
        if now_s < self._flush_after_s:
            return min(due_s, self._flush_after_s)
        self.queue_updates()
        owed, self._owed = self._owed, set()
        if self._announced != tape.next:
            self._announced = tape.next
            owed.update(peer for peer in self._views_of if peer.cursor < tape.next)
            self._trim_tape()
        for peer in owed:
            self._peers.flush(peer)
        end_s = time.monotonic()
        self._flush_after_s = end_s + min(REST_FACTOR * (end_s - now_s), MAX_REST_S)
        return due_s

    def _trim_tape(self) -> None:
        tape, kept = self._ledger.trades, self._limits.trades_kept
        oldest = min([tape.next - kept, *(peer.cursor for peer in self._views_of)])
        tape.forget(max(oldest, tape.next - LAGGARD_FACTOR * kept))

    def _ask_for_snapshot(self, now_s: float) -> float:
        """One at a time, since each holds up matching and anyone may ask."""
        if self._showing:
            return NEVER
        if now_s < self._show_after_s:
            return self._show_after_s
        instrument, channel = view = next(iter(self._joining))
        self._showing.add(view)
        self._watched.add(instrument)
        watch = command(Control.WATCH, instrument=instrument, qty=1)
        show = command(Control.SHOW, instrument=instrument, qty=channel)
        self._submit(np.concatenate([watch, show]))
        return NEVER

    def _unwatch_if_unwanted(self, instrument: int) -> None:
        views = [(instrument, int(channel)) for channel in Channel]
        wanted = any(self._watching.get(view) or view in self._showing for view in views)
        if instrument in self._watched and not wanted:
            self._watched.remove(instrument)
            self._submit(command(Control.WATCH, instrument=instrument, qty=0))
