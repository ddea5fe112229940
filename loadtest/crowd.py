"""Clients and subscribers that keep all they see, to be held against a replay of the journal."""

import random
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from decimal import Decimal
from typing import NamedTuple

import numpy as np
from numpy.lib.recfunctions import repack_fields

from loadtest.books import Books
from loadtest.office import Operator
from loadtest.trials import DESKS, FUNDED, PATIENCE_S, PLAIN, Broken, connect, expect
from pricetime.clients import COMMAND, REPORT, Feed, Gap, Trade, Transfer
from pricetime.config.schema import JournalConfig
from pricetime.engine.codes import Action, Side
from pricetime.engine.controls import CONNECTION_SHIFT
from pricetime.engine.records import Records
from pricetime.engine.trades import trades_among
from pricetime.server.journal import open_journal
from pricetime.server.state.directory import Directory
from pricetime.server.state.replaying import Replay

SYMBOLS = (PLAIN, FUNDED)
ORDERS_KEPT = 200  # a trader cancels older ones, which keeps the book and its snapshots small
REQUEST = ["action", "id", "qty"]
TRADE = ["trade", "side", "price", "qty", "time_ns"]
# A packed report names its account by number, and an ordinary one does not.
SEEN = [name for name in REPORT.names or () if name != "account"]


class Habits(NamedTuple):
    account: str
    connection: str
    burst: int
    packs: bool = False
    cancel_on_disconnect: bool = False


TRADERS = (
    Habits(DESKS[0], "", 1),
    Habits(DESKS[1], "", 20),
    Habits(DESKS[1], "quoter", 30, cancel_on_disconnect=True),
    Habits(DESKS[2], "bulk", 300, packs=True),
    Habits(DESKS[2], "hedger", 3),
    Habits(DESKS[3], "", 50, cancel_on_disconnect=True),
)


class Trader:
    def __init__(self, number: int, addresses: Sequence[str], seed: int) -> None:
        self.habits = habits = TRADERS[number]
        self.name = f"{habits.account} {habits.connection}".strip()
        self.sent: list[Records] = []
        self.seen: list[Records] = []
        self.transfers: list[Transfer] = []
        self.fees = Decimal(0)
        self.answered = 0  # bursts
        self._random = random.Random(f"{seed} {number}")
        self._next_id = self._oldest_id = number * 10**9 + 1  # some share an account
        self.client = connect(
            addresses,
            habits.account,
            connection=habits.connection,
            cancel_on_disconnect=habits.cancel_on_disconnect,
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
        rows = [self._request() for _ in range(self._random.randint(1, self.habits.burst))]
        burst = np.zeros(len(rows), COMMAND)
        for name, column in zip([*REQUEST, "side", "price"], zip(*rows, strict=True), strict=True):
            burst[name] = column
        self.sent.append(burst)
        pipeline, symbol = self.client.pipeline, self._random.choice(SYMBOLS)
        if self.habits.packs:
            burst["instrument"][burst["action"] == Action.ADD] = SYMBOLS.index(symbol) + 1
            pipeline.process(burst)
        for action, id, qty, side, price in () if self.habits.packs else rows:
            if action == Action.CANCEL:
                pipeline.cancel(id)
            elif action == Action.REDUCE:
                pipeline.reduce(id, qty)
            else:
                (pipeline.sell if side else pipeline.buy)(symbol, qty, price, id=id)
        self.client.flush(PATIENCE_S)
        self.answered += 1
        self.collect()

    def collect(self) -> None:
        for news in (*self.client.packed_reports(0, fees=True), *self.client.transfers(0)):
            if isinstance(news, Gap):
                raise Broken(f"{self.name} was told of a gap: {news}")
            if isinstance(news, Transfer):
                self.transfers.append(news)
            else:
                self.fees += sum(filter(None, news["fee"]))
                self.seen.append(repack_fields(news[SEEN]))

    def audit(self, directory: Directory, requests: Records, reports: Records) -> None:
        """It sees all of its account's reports, with the numbers of its own requests only."""
        account = directory.accounts[self.habits.account]
        numbers = {name: number for number, name in directory.connection_names(account).items()}
        number = numbers[self.habits.connection] if self.habits.connection else 0
        stored = requests[(requests["account"] == account) & (requests["reserved"] == number)]
        compare(f"{self.name}'s requests", self.sent, stored, REQUEST)
        made = reports[reports["account"] == account]
        causes, made["request"] = np.divmod(made["request"], 1 << CONNECTION_SHIFT)
        made["request"][causes != number] = 0
        compare(f"{self.name}'s reports", self.seen, made, SEEN)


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
    """Traders, an operator, a back office and a subscriber to each feed, each in its own thread."""

    def __init__(
        self, orders: Sequence[str], feeds: Sequence[Sequence[str]], seed: int, pause_s: float
    ) -> None:
        self.traders = [Trader(number, orders, seed) for number in range(len(TRADERS))]
        self.operator, self.books = Operator(orders, seed), Books(orders)
        self.subscribers = [Subscriber(f"subscriber{n}", feed) for n, feed in enumerate(feeds)]
        self._failures: list[Exception] = []
        self._stop = threading.Event()
        steps = [(trader.trade, pause_s) for trader in self.traders]
        steps += [(subscriber.listen, 0.02) for subscriber in self.subscribers]
        steps += [(self.operator.work, 0.02), (self.books.follow, 0.05)]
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
        self.wait_for("a round of changes", lambda: self.operator.rounds > 1)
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
        books = self.books
        self.wait_for("the back office", lambda: books.follow() or len(books.lines) >= len(trades))
        books.audit(config.url or str(config.data), self.operator)
        self.operator.audit()
        for trader in self.traders:
            trader.audit(replay.directory, requests, reports)
            expect(f"{trader.name}'s fees", trader.fees, books.fees[trader.habits.account])
            books.audit_notices(
                f"{trader.name}'s transfers", trader.habits.account, trader.transfers
            )
        for each in self.subscribers:
            self.wait_for(each.name, lambda s=each: s.listen() or s.count >= len(trades))
            compare(f"{each.name}'s trades", each.seen, trades, TRADE)
        counts = f"{len(requests):,} requests, {len(reports):,} reports and {len(trades):,} trades"
        changes = f"{self.operator.changes:,} changes and transfers lasted, every balance is right"
        return f"{counts} equal a replay of the journal, {changes}"

    def close(self) -> None:
        self._stop.set()
        for user in (*self.traders, self.operator, self.books):
            user.client.close()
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
