"""The asyncio clients. Each belongs to the event loop on which it connected."""

import asyncio
from collections.abc import AsyncIterator, Callable, Generator
from typing import Any, Literal, Self, TypeVar, cast

from pricetime.clients import replies
from pricetime.clients.answers import Depth, Gap, OpenOrders, OrderState, Outcome, Report
from pricetime.clients.endpoints import Endpoint, FeedEndpoint, OrderEndpoint
from pricetime.clients.events import FeedEvent
from pricetime.clients.loop_driver import LoopDriver
from pricetime.clients.requests import Requests, depth_query, whole
from pricetime.clients.session import Session
from pricetime.engine.records import Records
from pricetime.protocol import messages as wire

T = TypeVar("T")


class AsyncPending(replies.Reply[T], kw_only=True):
    """A request on its way, whether or not it is awaited. Cancelling a wait does not recall it."""

    _session: Session

    def __await__(self) -> Generator[Any, None, T]:
        if not self.done:
            self._signal = self._signal or asyncio.Event()
            yield from cast(asyncio.Event, self._signal).wait().__await__()
        return self._session.result(self)


class _AsyncEndpoint(Endpoint):
    async def __aenter__(self) -> Self:
        return await self.connect()

    async def __aexit__(self, failure: object, *_: object) -> None:
        await self.close()

    async def connect(self) -> Self:
        await self._driver.connect()
        return self

    async def close(self) -> None:
        await self._driver.close()

    def _drive(self) -> None:
        self._driver = LoopDriver(self._link)


class AsyncClient(_AsyncEndpoint, OrderEndpoint, Requests[AsyncPending[Outcome]]):
    """Logs in to a venue's order port. Each call queues its request and returns an awaitable."""

    async def __aexit__(self, failure: object, *_: object) -> None:
        try:
            if failure is None and not self._session.error_seen:
                await self.flush()
        finally:
            await self.close()

    async def drain(self) -> None:
        """Lets full frames go out, and waits for room in the window. Await it while pipelining."""
        if not self._session.has_room():
            await self._driver.wait(self._session.has_room)
        elif self._session.outbox.is_worth_sending():
            await asyncio.sleep(0)

    async def flush(self) -> None:
        """Waits until every request so far is answered."""
        last = self._session.next_request - 1
        await self._driver.wait(lambda: self._session.answered >= last)

    def process(self, commands: Records) -> AsyncPending[Records]:
        """Sends an array of `COMMAND`, and gives the `REPORT`s that those commands caused."""
        return self._call(self._session.submit_packed, commands, replies.read_records)

    def order(self, id: int) -> AsyncPending[OrderState]:
        return self._call(self._session.ask, wire.GetOrder(0, whole("id", id)), replies.read_order)

    def open_orders(self) -> AsyncPending[OpenOrders]:
        return self._call(self._session.ask, wire.GetOrders(0), replies.read_orders)

    def depth(self, symbol: str, levels: int = 10) -> AsyncPending[Depth]:
        query = depth_query(self._directory, symbol, levels)
        return self._call(self._session.ask, query, replies.read_depth)

    def reports(self, timeout_s: float | None = None) -> AsyncIterator[Report | Gap]:
        """The account's unread reports, in order. Ends if none comes for `timeout_s`."""
        inbox = self._session.wanted_inbox()
        return self._driver.stream(inbox.pop, inbox.is_ready, timeout_s)

    def packed_reports(self, timeout_s: float | None = None) -> AsyncIterator[Records | Gap]:
        """The same stream as `reports`, in arrays of `REPORT`."""
        inbox = self._session.wanted_inbox()
        return self._driver.stream(inbox.pop_packed, inbox.is_ready, timeout_s)

    def _submit(self, message: Any, id: int | None) -> AsyncPending[Outcome]:
        pending = AsyncPending(id, Outcome, _session=self._session)
        if not self._driver.is_sending:
            self._driver.send_soon()
        self._session.submit(message, pending)
        return pending

    def _call(
        self, submit: Callable[[Any, Any], None], what: Any, read: replies.Reader[T]
    ) -> AsyncPending[T]:
        pending = AsyncPending(None, read, _session=self._session)
        self._driver.send_soon()
        submit(what, pending)
        return pending


class AsyncFeed(_AsyncEndpoint, FeedEndpoint):
    """Connects to a venue's public feed. Subscribe, then iterate."""

    def __aiter__(self) -> AsyncIterator[FeedEvent]:
        return self.events()

    def subscribe_trades(self, start: int | None = None) -> None:
        """Every instrument's trades from the number `start`, or from when the feed connected."""
        self._driver.send_soon()
        self._subscriber.subscribe_trades(start)

    def subscribe_book(
        self, symbol: str, channel: Literal["quotes", "depth", "orders"] = "depth"
    ) -> None:
        self._driver.send_soon()
        self._subscriber.subscribe_book(symbol, channel)

    def events(self, timeout_s: float | None = None) -> AsyncIterator[FeedEvent]:
        """The unread events, in order. Ends if none comes for `timeout_s`."""
        return self._driver.stream(self._subscriber.pop, self._subscriber.is_ready, timeout_s)
