"""The blocking clients. Several threads may share one, and a signal handler may call it."""

import time
from collections.abc import Iterator
from typing import Any, Literal, Self, TypeVar

from pricetime.clients.answers import Depth, Gap, OpenOrders, OrderState, Outcome, Report, Transfer
from pricetime.clients.arguments import flag, seconds, whole
from pricetime.clients.calls import POLL_S, Poll, Query, Request
from pricetime.clients.core import replies
from pricetime.clients.core.session import Session
from pricetime.clients.directory import UNLISTED
from pricetime.clients.drivers.lending import LendingDriver
from pricetime.clients.drivers.thread import ThreadDriver
from pricetime.clients.endpoints import FeedEndpoint, OrderEndpoint
from pricetime.clients.events import FeedEvent
from pricetime.clients.operating import OperatorCalls, OperatorRequests
from pricetime.clients.requests import depth_query
from pricetime.engine.records import Records
from pricetime.protocol import messages as wire
from pricetime.protocol.decimals import Instrument

T = TypeVar("T")


class Pending(replies.Reply[T]):
    """A request on its way. It has the order's `id` at once, and says when it is `done`."""

    def result(self, timeout_s: float | None = None) -> T:
        """Waits for the answer. After a `TimeoutError` the request still stands."""
        if not self.done:
            self._parcel.link.driver.wait(lambda: self.done, timeout_s)
        return self._result()


class Pipeline(OperatorRequests[Pending[Outcome]]):
    """A client's requests without the wait for an answer. They wait only for room in the window."""

    def __init__(self, session: Session, driver: ThreadDriver) -> None:
        self._calls = session.calls
        self._driver = driver
        self._directory = session.directory

    def process(self, commands: Records, *, fees: bool = False) -> Pending[Records]:
        if not self._calls.has_room():
            self._driver.wait(self._calls.has_room)
        pending: Pending[Records] = self._calls.submit_packed(commands, fees)
        self._driver.send_soon()
        return pending

    def _submit(self, message: Any, id: int | None) -> Pending[Outcome]:
        if not self._calls.has_room():
            self._driver.wait(self._calls.has_room)
        pending: Pending[Outcome] = self._calls.submit(message, id)
        self._driver.send_soon()
        return pending


class Client(OrderEndpoint, OperatorCalls, OperatorRequests[Outcome]):
    """Logs in to a venue's order port. Each call waits for its answer."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        try:
            if failure is None and not self._session.error_seen:
                self.flush()
            elif failure is SystemExit:
                self._driver.finish()
        finally:
            self.close()

    def close(self) -> None:
        """Disconnects at once. The end of a `with` block first waits for every answer."""
        self._driver.close()

    def flush(self, timeout_s: float | None = None) -> None:
        """Waits until every request so far is answered."""
        last = self._session.last_request
        self._driver.wait(lambda: self._calls.answered >= last, timeout_s)

    def process(self, commands: Records, *, fees: bool = False) -> Records:
        """Sends an array of `COMMAND`, and returns the `REPORT`s that those commands caused."""
        return self.pipeline.process(commands, fees=fees).result()

    def order(self, id: int) -> OrderState:
        return self._ask(wire.GetOrder(0, whole("id", id)), replies.read_order)

    def open_orders(self) -> OpenOrders:
        return self._ask(wire.GetOrders(0), replies.read_orders)

    def depth(self, symbol: str, levels: int = 10) -> Depth:
        self._named(symbol)
        return self._ask(depth_query(self._directory, symbol, levels), replies.read_depth)

    def reports(self, timeout_s: float | None = None) -> Iterator[Report | Gap]:
        """The account's unread reports, in order. Ends if none comes for `timeout_s`."""
        return self._driver.stream(self._session.inbox.reader(), timeout_s)

    def packed_reports(
        self, timeout_s: float | None = None, *, fees: bool = False
    ) -> Iterator[Records | Gap]:
        """The same stream as `reports`, in arrays of `REPORT`. `fees` adds the column "fee"."""
        reader = self._session.inbox.packed_reader(flag("fees", fees))
        return self._driver.stream(reader, timeout_s)

    def transfers(self, timeout_s: float | None = None) -> Iterator[Transfer | Gap]:
        """The account's unread deposits, withdrawals and settlements, in order."""
        return self._driver.stream(self._session.transfers.reader(), timeout_s)

    def _drive(self) -> None:
        self._driver = LendingDriver(self._session)
        self._calls.serve(Pending)
        self._directory.refresh = self._driver.run
        self.pipeline = Pipeline(self._session, self._driver)
        self._driver.connect()

    def _submit(self, message: Any, id: int | None) -> Outcome:
        pending: Pending[Outcome] = self._calls.submit(message, id)
        reports = self._driver.exchange(message)
        if reports or (reports is not None and id is None):
            return Outcome(pending.id, reports, self._directory)
        return pending.result()

    def _named(self, symbol: str) -> Instrument:
        """A listing may still be on its way when the operator is told, but precedes any answer."""
        if self._directory.named(symbol) is UNLISTED:
            self.order(0)
        return self._directory.named(symbol)

    def _call(self, call: Request[T] | Query[T]) -> T:
        if isinstance(call, Request):
            return call.read(self._submit(call.message, None))
        return call.read(self._ask(call.message, replies.read_answer))

    def _poll(self, poll: Poll[T]) -> Iterator[T]:
        since_s, wait_s = time.monotonic(), seconds("timeout_s", poll.timeout_s)
        while True:
            if items := self._call(poll.next_query()):
                yield from items
                since_s = time.monotonic()
            elif time.monotonic() - since_s >= wait_s:
                return
            else:
                time.sleep(POLL_S)

    def _ask(self, query: Any, read: replies.Reader[T]) -> T:
        pending: Pending[T] = self._calls.ask(query, read)
        return pending.result()


class Feed(FeedEndpoint):
    """Connects to a venue's public feed. Subscribe, then iterate."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __iter__(self) -> Iterator[FeedEvent]:
        return self.events()

    def close(self) -> None:
        self._driver.close()

    def subscribe_trades(self, start: int | None = None) -> None:
        """Every instrument's trades from the number `start`, or from when the feed connected."""
        self._driver.run(lambda: self._subscriber.subscribe_trades(start))

    def subscribe_book(
        self, symbol: str, channel: Literal["quotes", "depth", "orders"] = "depth"
    ) -> None:
        self._driver.run(lambda: self._subscriber.subscribe_book(symbol, channel))

    def events(self, timeout_s: float | None = None) -> Iterator[FeedEvent]:
        """The unread events, in order. Ends if none comes for `timeout_s`."""
        return self._driver.stream(self._subscriber.reader(), timeout_s)

    def _drive(self) -> None:
        self._driver = ThreadDriver(self._subscriber)
        self._driver.connect()
