"""One account at the gateway: its connection to the venue, its orders, and its FIX session's past.

It stays open after a logout, so that fills are stored for the next logon.
"""

import asyncio
import logging
import time
from collections import deque
from collections.abc import AsyncIterator, Callable, Coroutine
from functools import partial
from typing import Any, Protocol

from pricetime.clients import AsyncClient, ClientError, Gap, OpenOrders, Report
from pricetime.clients.fix import clock, tags
from pricetime.clients.fix.blotter import Blotter
from pricetime.clients.fix.codec import Message
from pricetime.clients.fix.commits import Commits
from pricetime.clients.fix.entry import Entry
from pricetime.clients.fix.executions import Executions
from pricetime.clients.fix.history import History
from pricetime.clients.fix.replies import Replies
from pricetime.clients.fix.session import Session
from pricetime.clients.fix.shelf import Change, to_json
from pricetime.clients.fix.store import Store
from pricetime.clients.fix.times import Moment, stamp
from pricetime.protocol.decimals import Instrument

log = logging.getLogger(__name__)

MAX_UNANSWERED = 1024  # requests; they are written at every commit, and more would be no faster


class Peer(Protocol):
    """The FIX connection that is logged on to an account."""

    session: Session
    has_room: asyncio.Event

    def take_output(self) -> bytes: ...
    def write(self, data: bytes) -> None: ...


class Account:
    def __init__(self, name: str, store: Store, commits: Commits) -> None:
        self.name = name
        self.peer: Peer | None = None
        self.error: ClientError | None = None  # why its connection to the venue has ended
        self._store, self._commits = store, commits
        self._shelf = store.shelf(name)
        self._state = state = self._shelf.read_state()
        self.history = History(state.numbers, self._shelf.read_sent)
        self._requests = deque(state.requests)
        self._blotter = Blotter(self._shelf, state.requests)
        self._replies = Replies(self.send, self._new_id)
        self._now: Moment | None = None  # read once for the messages of one commit
        self._seq = self._synced_seq = 0  # of the last report applied, and the last on the disk
        self._released = 0  # the first request that the client holds back
        self._snapshot: tuple[OpenOrders, int] | None = None  # and the request that follows it
        self._sweeps: deque[tuple[int, int]] = deque()  # a report, and the request done by then
        self._tasks: set[asyncio.Task[None]] = set()

    @property
    def room(self) -> int:
        """For more requests."""
        return MAX_UNANSWERED - len(self._requests)

    @property
    def has_new_requests(self) -> bool:
        return bool(self._requests) and self._requests[-1].number >= self._released

    @property
    def is_trading(self) -> bool:
        return bool(self._requests or self._blotter.by_id)

    @property
    def instruments(self) -> dict[str, Instrument]:
        return self._client.instruments

    async def open(self, new_client: Callable[..., AsyncClient]) -> None:
        """Catches up with the venue, and enters what had not reached it. Raises `ClientError`."""
        state = self._state
        self._client = new_client(place=state.place)
        try:
            await self._client.connect()
        except ClientError as error:
            if error.reason != "session_lost":
                raise
            log.warning("%s: the venue has lost the session, so reports may be missing", self.name)
            self._client = await new_client(place={}).connect()
            state.has_gap = True
            for request in self._requests:
                request.number = 0  # whether it was applied, only its order can now tell
        try:
            reports = await self._catch_up(self._client)
        except BaseException:
            await self._client.close()
            raise
        self._start(self._take(reports, until=None))

    async def close(self) -> None:
        for task in self._tasks:
            task.cancel()
        await self._client.close()

    def trade(self, message: Message, now_ns: int) -> None:
        kind, fields = message.kind, message.fields
        if kind == tags.NEW_ORDER_SINGLE:
            self._entry.new_order(fields, now_ns, has_room=not self._store.is_full)
        elif kind == tags.ORDER_STATUS_REQUEST:
            self._entry.status(fields, now_ns)
        elif kind == tags.ORDER_MASS_CANCEL_REQUEST:
            self._entry.mass_cancel(fields, now_ns)
            self._await_sweep()
        else:
            self._entry.change(kind, fields, now_ns)

    def send(self, kind: str, body: str) -> None:
        """The caller commits."""
        now = self._now = self._now or clock.now()
        if self.peer and self.peer.session.is_active:
            self.peer.session.outbox.send(kind, body, now)
        else:
            self.history.add_unsent(kind, stamp(now.unix_ns), body)

    def commit(self, needs_sync: bool = True, is_alone: bool = False) -> None:
        self._commits.add(self, needs_sync, is_alone)

    def save(self) -> Change:
        state, self._now = self._state, None
        was_reset, sent = self.history.take_unsaved()
        state.sent += len(sent)
        state.place = dict(self._client.place(after=self._seq))
        state.place.pop("next_transfer", None)  # FIX has no use for them
        state.requests, state.has_open_orders = list(self._requests), bool(self._blotter.by_id)
        rows = self._blotter.take_rows(int(time.time()), has_room=not self._store.is_full)
        return Change(self._shelf.number, to_json(state), state.sent, was_reset, sent, rows)

    def release(self) -> Callable[[], None]:
        place = self._state.place
        if place["next_request"] > self._released:
            self._released = place["next_request"]
            self._client.acknowledge(place | {"next_seq": self._synced_seq + 1})
        return partial(self.peer.write, self.peer.take_output()) if self.peer else lambda: None

    def acknowledge(self) -> None:
        self._synced_seq = self._state.place["next_seq"] - 1
        self._client.acknowledge(self._state.place)

    async def _catch_up(self, client: AsyncClient) -> AsyncIterator[Report | Gap]:
        client.hold()
        place, state = client.place(), self._state
        self._released = client.next_request
        self._seq = self._synced_seq = place["next_seq"] - 1
        self._id_prefix = f"{place['session']:x}-"
        parts = self._blotter, self._replies, self._requests, state.nameless
        self._entry = Entry(client, *parts)
        self._executions = Executions(*parts, self._entry.refuse, self._id_prefix)
        if state.has_gap:
            await self._ask_for_orders()
            self._check_marks()
        reports, latest = client.reports(), (await client.order(0)).seq
        while self._seq < latest or self._snapshot:
            await self._take(reports, until=max(latest, self._seq + 1))
        self._executions.settle(client.next_request - 1)
        self._entry.enter_again(time.time_ns())
        self._await_sweep()
        self.commit()
        return reports

    async def _take(self, reports: AsyncIterator[Report | Gap], until: int | None) -> None:
        count = 0
        async for report in reports:
            was_waiting = bool(self._requests)
            if isinstance(report, Gap):
                log.warning(
                    "%s: reports %d to %d are lost", self.name, report.first, report.next - 1
                )
                self._state.has_gap, self._snapshot = True, None
                await self._ask_for_orders()
                self._seq = report.next - 1
            else:
                self._executions.apply(report)
                self._seq = report.raw.seq
            if self._snapshot or self._sweeps:
                self._check_marks()
            self._commits.add(self, False, is_alone=was_waiting and not self._requests)
            if until is not None and self._seq >= until:
                return
            if (count := count + 1) % 128 == 0:  # about a turn
                await asyncio.sleep(0)
                if self.peer:
                    await self.peer.has_room.wait()
        raise ClientError("closed", "the gateway is stopping")

    async def _ask_for_orders(self) -> None:
        next_request = self._client.next_request
        self._snapshot = await self._client.open_orders(), next_request

    def _await_sweep(self) -> None:
        """A mass cancel has no last report, and may have none, so a query marks its end."""

        async def mark() -> None:
            number = self._client.next_request - 1
            self._sweeps.append(((await self._client.order(0)).seq, number))
            self._check_marks()

        if any(each.kind == tags.ORDER_MASS_CANCEL_REQUEST for each in reversed(self._requests)):
            self._start(mark())

    def _check_marks(self) -> None:
        if self._snapshot and self._snapshot[0].seq <= self._seq:
            self._executions.put_right(*self._snapshot, time.time_ns())
            self._state.has_gap, self._snapshot = False, None
            self.commit()
        while self._sweeps and self._sweeps[0][0] <= self._seq:
            self._executions.settle(self._sweeps.popleft()[1])
            self.commit()

    def _start(self, work: Coroutine[Any, Any, None]) -> None:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._finished)

    def _finished(self, task: asyncio.Task[None]) -> None:
        self._tasks.discard(task)
        error = None if task.cancelled() else task.exception()
        if isinstance(error, ClientError):
            self.error = error
        elif isinstance(error, Exception):
            self._commits.fail(error)

    def _new_id(self) -> str:
        self._state.own_ids += 1
        return f"{self._id_prefix}g{self._state.own_ids}"
