"""The asyncio clients. Each belongs to the event loop on which it connected."""

import asyncio
import time
from collections.abc import AsyncIterator, Generator, Mapping
from functools import partial
from typing import Any, Literal, Self, TypeVar

from pricetime.clients.answers import Depth, Gap, OpenOrders, OrderState, Outcome, Report, Transfer
from pricetime.clients.arguments import flag, seconds, whole
from pricetime.clients.calls import POLL_S, Poll, Query, Request
from pricetime.clients.core import replies
from pricetime.clients.drivers.loop import LoopDriver, wake
from pricetime.clients.endpoints import Endpoint, FeedEndpoint, OrderEndpoint
from pricetime.clients.events import FeedEvent
from pricetime.clients.operating import OperatorCalls, OperatorRequests
from pricetime.clients.requests import depth_query
from pricetime.engine.records import Records
from pricetime.protocol import messages as wire

T = TypeVar("T")


class AsyncPending(replies.Reply[T]):
    """A request on its way, whether or not it is awaited. Cancelling a wait does not recall it."""

    def __await__(self) -> Generator[Any, None, T]:
        while not self.done:
            progress = self._parcel.link.driver.check_caller().create_future()
            self._parcel.wakers.append(partial(wake, progress))
            yield from progress
        return self._result()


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


class AsyncClient(
    _AsyncEndpoint, OrderEndpoint, OperatorCalls, OperatorRequests[AsyncPending[Outcome]]
):
    """Logs in to a venue's order port. Each call queues its request and returns an awaitable."""

    _drained: object = None  # until the next batch begins, `drain` has nothing to do

    async def __aexit__(self, failure: object, *_: object) -> None:
        try:
            if failure is None and not self._session.error_seen:
                await self.flush()
            elif failure is SystemExit:
                await self._driver.send_the_rest()
        finally:
            await self.close()

    async def drain(self) -> None:
        """Lets full frames go out, and waits for room in the window. Await it while pipelining."""
        calls = self._calls
        if (batch := calls.batches.recent) is self._drained:
            return
        if not calls.has_room():
            await self._driver.wait(calls.has_room)
        elif calls.batches.has_full_frame():
            await asyncio.sleep(0)
        self._drained = batch

    async def flush(self) -> None:
        """Waits until every request so far is answered."""
        last = self._session.last_request
        await self._driver.wait(lambda: self._calls.answered >= last)

    def hold(self) -> None:
        """From now on a request leaves only when a place taken after it is acknowledged.

        A program can thus store its requests before the venue hears of them, many at a time.
        """
        self._session.hold()
        self._calls.serve(AsyncPending, before_batch=self._driver.check_caller)

    def acknowledge(self, place: Mapping[str, Any]) -> None:
        if self._session.acknowledge(place):
            self._driver.send_now()

    def process(self, commands: Records, *, fees: bool = False) -> AsyncPending[Records]:
        """Sends an array of `COMMAND`, and gives the `REPORT`s that those commands caused."""
        pending: AsyncPending[Records] = self._calls.submit_packed(commands, fees)
        return pending

    def order(self, id: int) -> AsyncPending[OrderState]:
        return self._ask(wire.GetOrder(0, whole("id", id)), replies.read_order)

    def open_orders(self) -> AsyncPending[OpenOrders]:
        return self._ask(wire.GetOrders(0), replies.read_orders)

    def depth(self, symbol: str, levels: int = 10) -> AsyncPending[Depth]:
        return self._ask(depth_query(self._directory, symbol, levels), replies.read_depth)

    def reports(self, timeout_s: float | None = None) -> AsyncIterator[Report | Gap]:
        """The account's unread reports, in order. Ends if none comes for `timeout_s`."""
        return self._driver.stream(self._session.inbox.reader(), timeout_s)

    def packed_reports(
        self, timeout_s: float | None = None, *, fees: bool = False
    ) -> AsyncIterator[Records | Gap]:
        """The same stream as `reports`, in arrays of `REPORT`. `fees` adds the column "fee"."""
        reader = self._session.inbox.packed_reader(flag("fees", fees))
        return self._driver.stream(reader, timeout_s)

    def transfers(self, timeout_s: float | None = None) -> AsyncIterator[Transfer | Gap]:
        """The account's unread deposits, withdrawals and settlements, in order."""
        return self._driver.stream(self._session.transfers.reader(), timeout_s)

    def _drive(self) -> None:
        super()._drive()
        self._calls.serve(AsyncPending, before_batch=self._driver.send_soon)
        self._submit = self._calls.submit  # type: ignore[method-assign]  # saves a call an order

    def _call(self, call: Request[T] | Query[T]) -> AsyncPending[T]:
        if isinstance(call, Query):
            return self._ask(call.message, lambda reply: call.read(replies.read_answer(reply)))
        pending: AsyncPending[T] = self._calls.submit(
            call.message, None, lambda reply: call.read(replies.read_outcome(reply))
        )
        return pending

    async def _poll(self, poll: Poll[T]) -> AsyncIterator[T]:
        since_s, wait_s = time.monotonic(), seconds("timeout_s", poll.timeout_s)
        while True:
            if items := await self._call(poll.next_query()):
                for item in items:
                    yield item
                since_s = time.monotonic()
            elif time.monotonic() - since_s >= wait_s:
                return
            else:
                await asyncio.sleep(POLL_S)

    def _ask(self, query: Any, read: replies.Reader[T]) -> AsyncPending[T]:
        self._driver.send_soon()
        pending: AsyncPending[T] = self._calls.ask(query, read)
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
        return self._driver.stream(self._subscriber.reader(), timeout_s)
