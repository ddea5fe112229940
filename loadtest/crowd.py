"""Clients and subscribers that keep all they see, to be held against a replay of the journal."""

import random
import shutil
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from pathlib import Path

import numpy as np

from pricetime.clients import COMMAND, REPORT, Client, Feed, Gap, Trade
from pricetime.config.schema import JournalConfig
from pricetime.engine.codes import Action, Side
from pricetime.engine.records import Records
from pricetime.server.journal import open_journal
from pricetime.server.state.replaying import Replay, trades_among

SYMBOL = "TEST"
INSTRUMENT = f'[[instruments]]\nsymbol = "{SYMBOL}"\ntick = "1"\nlot = "1"\n'
# Far beyond any outage that a harness causes, so reaching it is a failure.
PATIENCE_S = 90.0
ORDERS_KEPT = 200  # a trader cancels older ones, which keeps the book and its snapshots small
REQUEST = ["action", "id", "qty"]
TRADE = ["trade", "side", "price", "qty", "time_ns"]
# A packed report names its account by number, and an ordinary one does not.
SEEN = [name for name in REPORT.names or () if name != "account"]


class Broken(Exception):
    """The venue did not keep a promise."""


class Trader:
    def __init__(self, number: int, addresses: Sequence[str], seed: int) -> None:
        """Traders differ: in burst size, in packing, and in cancelling on a disconnect."""
        self.name = f"desk{number}"
        self.sent: list[Records] = []
        self.seen: list[Records] = []
        self.answered = 0  # bursts
        self._most = (1, 20, 300, 50)[number % 4]
        self._packs = number % 4 == 2
        self._random = random.Random(f"{seed} {number}")
        self._next_id = self._oldest_id = 1
        self.client = Client(
            addresses, account=self.name, cancel_on_disconnect=number % 4 == 3, retry_s=PATIENCE_S
        )

    def _request(self) -> tuple[int, int, int, int, int]:
        draw = self._random
        if self._next_id - self._oldest_id > ORDERS_KEPT:
            self._oldest_id += 1
            return Action.CANCEL, self._oldest_id - 1, 0, 0, 0
        if draw.random() < 0.2:  # applied twice, this would show in every later fill
            return Action.REDUCE, max(1, self._next_id - draw.randint(1, 5)), 1, 0, 0
        self._next_id += 1
        side = draw.choice(list(Side))
        price = 100 + draw.randint(-2, 6) * (1 if side == Side.SELL else -1)
        return Action.ADD, self._next_id - 1, draw.randint(1, 20), side, price

    def trade(self) -> None:
        rows = [self._request() for _ in range(self._random.randint(1, self._most))]
        burst = np.zeros(len(rows), COMMAND)
        for name, column in zip([*REQUEST, "side", "price"], zip(*rows, strict=True), strict=True):
            burst[name] = column
        self.sent.append(burst)
        pipeline = self.client.pipeline
        if self._packs:
            pipeline.process(burst)
        for action, id, qty, side, price in () if self._packs else rows:
            if action == Action.CANCEL:
                pipeline.cancel(id)
            elif action == Action.REDUCE:
                pipeline.reduce(id, qty)
            else:
                (pipeline.sell if side else pipeline.buy)(SYMBOL, qty, price, id=id)
        self.client.flush(PATIENCE_S)
        self.answered += 1
        self.collect()

    def collect(self) -> None:
        for reports in self.client.packed_reports(timeout_s=0):
            if isinstance(reports, Gap):
                raise Broken(f"{self.name} was told of a gap: {reports}")
            self.seen.append(reports)


class Subscriber:
    def __init__(self, name: str, addresses: Sequence[str]) -> None:
        self.name = name
        self.seen: list[Records] = []
        self.count = 0
        self.feed = Feed(addresses, retry_s=PATIENCE_S)
        self.feed.subscribe_trades(1)

    def listen(self) -> None:
        rows = []
        for event in self.feed.events(timeout_s=0):
            if not isinstance(event, Trade):
                raise Broken(f"{self.name} was told of a gap: {event}")
            raw = event.raw
            rows.append((raw.number, raw.side, raw.price, raw.qty, raw.time_ns))
        if rows:
            self.seen.append(np.array(rows, [(name, "i8") for name in TRADE]))
            self.count += len(rows)


class Crowd:
    """Four traders and a subscriber for each list of feed addresses, each in its own thread."""

    def __init__(
        self, orders: Sequence[str], feeds: Sequence[Sequence[str]], seed: int, pause_s: float
    ) -> None:
        self.traders = [Trader(number, orders, seed) for number in range(4)]
        self.subscribers = [Subscriber(f"subscriber{n}", feed) for n, feed in enumerate(feeds)]
        self._failures: list[Exception] = []
        self._stop = threading.Event()
        steps = [(trader.trade, pause_s) for trader in self.traders]
        steps += [(subscriber.listen, 0.02) for subscriber in self.subscribers]
        self._threads = [threading.Thread(target=self._repeat, args=s, daemon=True) for s in steps]
        for thread in self._threads:
            thread.start()

    def _repeat(self, step: Callable[[], None], pause_s: float) -> None:
        try:
            while not self._stop.wait(pause_s):
                step()
        except Exception as error:
            self._failures.append(error)

    def wait_for(self, what: str, condition: Callable[[], object]) -> None:
        deadline_s = time.monotonic() + PATIENCE_S
        while not self._failures and not condition():
            if time.monotonic() > deadline_s:
                raise Broken(f"waited {PATIENCE_S:g} s for {what}")
            time.sleep(0.01)
        if self._failures:
            raise Broken(f"a client failed: {self._failures[0]!r}") from self._failures[0]

    def wait_for_trading(self) -> None:
        """Until every trader has an answer to a burst that it began after this call."""
        begun = {trader: len(trader.sent) for trader in self.traders}
        self.wait_for("trading", lambda: all(t.answered > count for t, count in begun.items()))

    def audit(self, config: JournalConfig) -> str:
        """Stops trading, and compares. The venue must still be serving."""
        self._stop.set()
        self.wait_for("the last answers", lambda: not any(t.is_alive() for t in self._threads))
        for trader in self.traders:
            trader.client.open_orders()  # its answer comes after every earlier report
            trader.collect()
        with closing(open_journal(config, read_only=True, to_present=True)) as journal:
            requests = _whole([c[c["action"] < Action.HALT] for c in journal.follow(0)])
            replay = Replay(journal)
            reports = _whole(list(replay))
        trades = trades_among(reports)
        for trader in self.traders:
            account = replay.directory.accounts[trader.name]
            stored = requests[requests["account"] == account]
            compare(f"{trader.name}'s requests", trader.sent, stored, REQUEST)
            made = reports[reports["account"] == account]
            compare(f"{trader.name}'s reports", trader.seen, made, SEEN)
        for each in self.subscribers:
            self.wait_for(each.name, lambda s=each: s.listen() or s.count >= len(trades))
            compare(f"{each.name}'s trades", each.seen, trades, TRADE)
        counts = f"{len(requests):,} requests, {len(reports):,} reports and {len(trades):,} trades"
        return f"{counts} equal a replay of the journal"

    def close(self) -> None:
        self._stop.set()
        for trader in self.traders:
            trader.client.close()
        for subscriber in self.subscribers:
            subscriber.feed.close()


def _whole(batches: Sequence[Records]) -> Records:
    if not batches:
        raise Broken("nothing was traded")
    return np.concatenate(batches)


def compare(what: str, batches: Sequence[Records], stored: Records, fields: list[str]) -> None:
    seen = _whole(batches)
    common = min(len(seen), len(stored))
    differs = np.any([seen[name][:common] != stored[name][:common] for name in fields], axis=0)
    if differs.any():
        row = int(differs.argmax())
        found = f"{seen[fields][row]} and the journal has {stored[fields][row]}"
        raise Broken(f"{what} differ at number {row + 1}: {fields} were {found}")
    if len(seen) != len(stored):
        raise Broken(f"{what} number {len(seen):,}, and the journal has {len(stored):,}")


def conclude(trial: Callable[[Path], str]) -> int:
    """Runs a harness in a folder that is kept only if it fails."""
    folder = Path(tempfile.mkdtemp(prefix="pricetime-"))
    try:
        print(trial(folder))
    except Broken as error:
        print(f"FAILED: {error}\nThe journal and the logs are in {folder}", file=sys.stderr)
        return 1
    shutil.rmtree(folder)
    return 0
