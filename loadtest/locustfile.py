"""Makers, takers and feed subscribers over the real protocol. `make loadtest` runs it headless.

Without `--host` it starts a throwaway venue with a journal. The run fails if a request goes
unanswered, if a subscriber sees a gap, or if any subscriber lacks a trade at the end.
"""

import itertools
import random
import tempfile
import time
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from locust import User, between, constant, events, task
from locust.env import Environment
from locust.exception import StopUser

from pricetime.cli.throwaway import throwaway_venue
from pricetime.clients import Client, ClientError, Feed, Outcome, Pending, Trade

MID_TICKS = 10_000
ORDERS_A_MAKER = 20

numbers = itertools.count(1)
cleanup = ExitStack()


@events.init_command_line_parser.add_listener
def add_options(parser: Any) -> None:
    parser.add_argument("--feed", default="", help="with --host, the feed's HOST:PORT")
    parser.add_argument("--reply-timeout", type=float, default=5.0, help="in seconds")


@events.init.add_listener
def start_venue(environment: Environment, **_: object) -> None:
    options: Any = environment.parsed_options
    # Traders wait for their last replies before they stop.
    environment.stop_timeout = environment.stop_timeout or options.reply_timeout
    if not environment.host:
        folder = cleanup.enter_context(tempfile.TemporaryDirectory())
        venue = cleanup.enter_context(throwaway_venue("--data", folder))
        environment.host = options.host = f"127.0.0.1:{venue.port}"
        options.feed = f"127.0.0.1:{venue.feed_port}"
    elif not options.feed:
        raise SystemExit("--host needs --feed too")


@events.quitting.add_listener
def judge(environment: Environment, **_: object) -> None:
    if environment.runner:
        environment.runner.stop()  # after a signal the traders are still making trades to wait for
    for subscriber in Subscriber.everyone:
        subscriber.catch_up()
    if not environment.stats.get("trade", "feed").num_requests:
        record("feed", "trade", 0, AssertionError("no trade reached a subscriber"))
    cleanup.close()


def record(kind: str, name: str, time_s: float, error: Exception | None = None) -> None:
    events.request.fire(
        request_type=kind,
        name=name,
        response_time=time_s * 1000,
        response_length=0,
        exception=error,
    )


class Trader(User):
    abstract = True
    latest_trade = 0

    def on_start(self) -> None:
        try:
            self.client = Client(
                self.host, account=f"load{next(numbers)}", cancel_on_disconnect=True
            )
        except ClientError as error:
            record("order", "login", 0, error)
            raise StopUser from error
        self.instrument = next(iter(self.client.instruments.values()))

    def on_stop(self) -> None:
        if hasattr(self, "client"):
            self.client.close()

    def order(self, name: str, ticks_away: int, **options: Any) -> Outcome | None:
        pipeline, instrument = self.client.pipeline, self.instrument
        send, sign = random.choice([(pipeline.buy, -1), (pipeline.sell, 1)])
        price, qty = (MID_TICKS + sign * ticks_away) * instrument.tick, random.randint(1, 20)
        return self.timed(
            name, lambda: send(instrument.symbol, qty * instrument.lot, price, **options)
        )

    def timed(self, name: str, send: Callable[[], Pending[Outcome]]) -> Outcome | None:
        start_s = time.perf_counter()
        try:
            outcome = send().result(self.environment.parsed_options.reply_timeout)
        except (ClientError, TimeoutError) as error:
            record("order", name, time.perf_counter() - start_s, error)
            return None
        # An order may fill just before its cancel arrives; any other rejection is a fault.
        sound = outcome.status != "rejected" or outcome.reason == "unknown_order"
        record(
            "order",
            name,
            time.perf_counter() - start_s,
            None if sound else ValueError(outcome.reason),
        )
        Trader.latest_trade = max([Trader.latest_trade, *(fill.trade for fill in outcome.fills)])
        return outcome


class Maker(Trader):
    weight = 6
    wait_time = between(0.02, 0.06)

    def on_start(self) -> None:
        super().on_start()
        self.resting: deque[int] = deque()

    @task(4)
    def quote(self) -> None:
        if len(self.resting) >= ORDERS_A_MAKER:
            self.timed("cancel", lambda: self.client.pipeline.cancel(self.resting.popleft()))
        elif outcome := self.order("add", random.randint(1, 20)):
            self.resting.append(outcome.id)

    @task
    def resize(self) -> None:
        if self.resting:
            qty, symbol = random.randint(1, 20) * self.instrument.lot, self.instrument.symbol
            modify = self.client.pipeline.modify
            self.timed("modify", lambda: modify(self.resting[-1], qty=qty, symbol=symbol))


class Taker(Trader):
    weight = 3
    wait_time = between(0.05, 0.15)

    @task
    def take(self) -> None:
        self.order("ioc", -10, tif="ioc")


class Subscriber(User):
    """Its times run from the order's arrival at the venue, so they need both clocks to agree."""

    weight = 1
    wait_time = constant(0)
    everyone: list["Subscriber"] = []  # noqa: RUF012

    def on_start(self) -> None:
        try:
            self.feed = cleanup.enter_context(Feed(self.environment.parsed_options.feed))
        except ClientError as error:
            record("feed", "login", 0, error)
            raise StopUser from error
        self.feed.subscribe_trades()
        self.expected = self.feed.first_new_trade
        self.everyone.append(self)

    @task
    def listen(self) -> None:
        for event in self.feed.events(timeout_s=0.5):
            if isinstance(event, Trade) and event.number == self.expected:
                record("feed", "trade", (time.time_ns() - event.time_ns) / 1e9)
            else:
                record("feed", "trade", 0, AssertionError(f"a gap at trade {self.expected}"))
            self.expected = event.number + 1 if isinstance(event, Trade) else self.expected

    def catch_up(self) -> None:
        """At the end, it must reach the latest trade that any trader has heard of."""
        deadline_s = time.monotonic() + self.environment.parsed_options.reply_timeout
        try:
            while self.expected <= Trader.latest_trade and time.monotonic() < deadline_s:
                self.listen()
        except ClientError as error:
            record("feed", "trade", 0, error)
        if self.expected <= Trader.latest_trade:
            record("feed", "trade", 0, AssertionError(f"trade {self.expected} never came"))
