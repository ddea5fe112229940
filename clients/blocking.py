"""The blocking clients. Several threads may share one."""

from collections.abc import Callable, Iterator
from typing import Any, Literal, Self, TypeVar

from pricetime.clients import replies
from pricetime.clients.answers import Depth, Gap, OpenOrders, OrderState, Outcome, Report
from pricetime.clients.endpoints import FeedEndpoint, OrderEndpoint
from pricetime.clients.events import FeedEvent
from pricetime.clients.requests import Requests, depth_query, whole
from pricetime.clients.session import Session
from pricetime.clients.thread_driver import ThreadDriver
from pricetime.engine.records import Records
from pricetime.protocol import messages as wire

T = TypeVar("T")


class Pending(replies.Reply[T], kw_only=True):
    """A request on its way. It has the order's `id` at once, and says when it is `done`."""

    _pipeline: "Pipeline"

    def result(self, timeout_s: float | None = None) -> T:
        """Waits for the answer. After a `TimeoutError` the request still stands."""
        driver, session = self._pipeline._driver, self._pipeline._session
        with driver.lock:
            if not self.done:
                driver.send_now()
                driver.wait(lambda: self.done, timeout_s)
            return session.result(self)


class Pipeline(Requests[Pending[Outcome]]):
    """A client's requests without the wait for an answer. They wait only for room in the window."""

    def __init__(self, session: Session, driver: ThreadDriver) -> None:
        self._session = session
        self._driver = driver
        self._directory = session.directory

    def process(self, commands: Records) -> Pending[Records]:
        pending = Pending(None, replies.read_records, _pipeline=self)
        return self._queue(self._session.submit_packed, commands, pending)

    def _submit(self, message: Any, id: int | None) -> Pending[Outcome]:
        return self._queue(self._session.submit, message, Pending(id, Outcome, _pipeline=self))

    def _queue(
        self, submit: Callable[[Any, Any], None], what: Any, pending: Pending[T], wake: bool = True
    ) -> Pending[T]:
        driver = self._driver
        with driver.lock:
            if not self._session.has_room():
                driver.wait(self._session.has_room)
            submit(what, pending)
            if wake:
                driver.send_soon()
        return pending


class Client(OrderEndpoint, Requests[Outcome]):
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
        return self._call(self._session.submit_packed, commands, replies.read_records)

    def order(self, id: int) -> OrderState:
        return self._call(self._session.ask, wire.GetOrder(0, whole("id", id)), replies.read_order)

    def open_orders(self) -> OpenOrders:
        return self._call(self._session.ask, wire.GetOrders(0), replies.read_orders)

    def depth(self, symbol: str, levels: int = 10) -> Depth:
        query = depth_query(self._directory, symbol, levels)
        return self._call(self._session.ask, query, replies.read_depth)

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
        return self._call(self._session.submit, message, Outcome, id)

    def _call(
        self,
        submit: Callable[[Any, Any], None],
        what: Any,
        read: replies.Reader[T],
        id: int | None = None,
    ) -> T:
        pending = Pending(id, read, _pipeline=self.pipeline)
        return self.pipeline._queue(submit, what, pending, wake=False).result()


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
