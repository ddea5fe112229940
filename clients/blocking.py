"""The blocking clients. Several threads may share one."""

import time
from collections.abc import Callable, Iterator
from typing import Any, Literal, Self, TypeVar

from pricetime.clients.answers import Depth, Gap, OpenOrders, OrderState, Outcome, Report
from pricetime.clients.calls import POLL_S, Poll, Query, Request
from pricetime.clients.core import replies
from pricetime.clients.core.session import Session
from pricetime.clients.drivers.thread import ThreadDriver
from pricetime.clients.endpoints import FeedEndpoint, OrderEndpoint
from pricetime.clients.events import FeedEvent
from pricetime.clients.operating import OperatorCalls, OperatorRequests
from pricetime.clients.requests import depth_query, whole
from pricetime.engine.records import Records
from pricetime.protocol import messages as wire

T = TypeVar("T")


class Pending(replies.Reply[T]):
    """A request on its way. It has the order's `id` at once, and says when it is `done`."""

    _driver: ThreadDriver

    def result(self, timeout_s: float | None = None) -> T:
        """Waits for the answer. After a `TimeoutError` the request still stands."""
        with self._driver.lock:
            if not self.done:
                self._driver.send_now()
                self._driver.wait(lambda: self.done, timeout_s)
        return self._result()


class Pipeline(OperatorRequests[Pending[Outcome]]):
    """A client's requests without the wait for an answer. They wait only for room in the window."""

    def __init__(self, session: Session, driver: ThreadDriver) -> None:
        self._session = session
        self._driver = driver
        self._directory = session.directory

    def process(self, commands: Records) -> Pending[Records]:
        return self._queue(self._session.submit_packed, commands)

    def _submit(self, message: Any, id: int | None) -> Pending[Outcome]:
        return self._queue(self._session.submit, message, id)

    def _queue(self, submit: Callable[..., Any], *what: Any, wake: bool = True) -> Pending[Any]:
        """A caller that will wait at once sends for itself, and need not `wake` the thread."""
        driver = self._driver
        with driver.lock:
            if not self._session.has_room():
                driver.wait(self._session.has_room)
            pending: Pending[Any] = submit(*what, self._make_pending)
            if wake:
                driver.send_soon()
        return pending

    def _make_pending(self, *fields: Any) -> Pending[Any]:
        return Pending(*fields, self._driver)  # type: ignore[call-arg]


class Client(OrderEndpoint, OperatorCalls, OperatorRequests[Outcome]):
    """Logs in to a venue's order port. Each call waits for its answer."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        try:
            if failure is None and not self._session.error_seen:
                self.flush()
        finally:
            self.close()

    def close(self) -> None:
        """Disconnects at once. The end of a `with` block first waits for every answer."""
        self._driver.close()

    def flush(self, timeout_s: float | None = None) -> None:
        """Waits until every request so far is answered."""
        with self._driver.lock:
            last = self._session.next_request - 1
            self._driver.wait(lambda: self._session.answered >= last, timeout_s)

    def process(self, commands: Records) -> Records:
        """Sends an array of `COMMAND`, and returns the `REPORT`s that those commands caused."""
        return self.pipeline.process(commands).result()

    def order(self, id: int) -> OrderState:
        return self._ask(wire.GetOrder(0, whole("id", id)), replies.read_order)

    def open_orders(self) -> OpenOrders:
        return self._ask(wire.GetOrders(0), replies.read_orders)

    def depth(self, symbol: str, levels: int = 10) -> Depth:
        return self._ask(depth_query(self._directory, symbol, levels), replies.read_depth)

    def reports(self, timeout_s: float | None = None) -> Iterator[Report | Gap]:
        """The account's unread reports, in order. Ends if none comes for `timeout_s`."""
        inbox = self._session.wanted_inbox()
        return self._driver.stream(inbox.pop, inbox.is_ready, timeout_s)

    def packed_reports(self, timeout_s: float | None = None) -> Iterator[Records | Gap]:
        """The same stream as `reports`, in arrays of `REPORT`."""
        inbox = self._session.wanted_inbox()
        return self._driver.stream(inbox.pop_packed, inbox.is_ready, timeout_s)

    def _drive(self) -> None:
        self._driver = ThreadDriver(self._session)
        self.pipeline = Pipeline(self._session, self._driver)

    def _submit(self, message: Any, id: int | None) -> Outcome:
        pending: Pending[Outcome]
        pending = self.pipeline._queue(self._session.submit, message, id, wake=False)
        return pending.result()

    def _call(self, call: Request[T] | Query[T]) -> T:
        if isinstance(call, Request):
            return call.read(self._submit(call.message, None))
        return call.read(self._ask(call.message, replies.read_answer))

    def _poll(self, poll: Poll[T]) -> Iterator[T]:
        since_s = time.monotonic()
        while True:
            if items := self._call(poll.next_query()):
                yield from items
                since_s = time.monotonic()
            elif poll.timeout_s is not None and time.monotonic() - since_s >= poll.timeout_s:
                return
            else:
                time.sleep(POLL_S)

    def _ask(self, query: Any, read: replies.Reader[T]) -> T:
        pending: Pending[T] = self.pipeline._queue(self._session.ask, query, read, wake=False)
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
        with self._driver.lock:
            self._subscriber.subscribe_trades(start)
            self._driver.send_now()

    def subscribe_book(
        self, symbol: str, channel: Literal["quotes", "depth", "orders"] = "depth"
    ) -> None:
        with self._driver.lock:
            self._subscriber.subscribe_book(symbol, channel)
            self._driver.send_now()

    def events(self, timeout_s: float | None = None) -> Iterator[FeedEvent]:
        """The unread events, in order. Ends if none comes for `timeout_s`."""
        return self._driver.stream(self._subscriber.pop, self._subscriber.is_ready, timeout_s)

    def _drive(self) -> None:
        self._driver = ThreadDriver(self._subscriber)
