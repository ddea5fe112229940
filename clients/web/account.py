"""One visitor's login: a connection of its own to the order port."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any, Final

from msgspec.structs import asdict

from pricetime.clients import (
    AsyncClient,
    AsyncPending,
    ClientError,
    Outcome,
    Place,
    Report,
    Transfer,
)
from pricetime.clients.web import messages
from pricetime.clients.web.messages import Message
from pricetime.clients.web.queries import explain_no_funds

# A visitor that falls further behind gets a `gap`, which holds it to a few megabytes.
MAX_UNSENT_REPORTS = 20_000
REPORTS_A_TURN = 256  # before other visitors get theirs
MAX_LISTED_ORDERS = 500  # more than anyone scrolls through
# Listing a great many orders holds up the venue, so a long answer earns a long rest.
MIN_REST_S, MAX_REST_S, REST_FACTOR = 0.1, 5.0, 10
RESUMED_BY: Final = "session", "next_seq", "next_transfer"

Send = Callable[[Message], Awaitable[None]]


class Account:
    def __init__(self, client: AsyncClient, place: Place | None, wants_transfers: bool) -> None:
        self.client = client
        self.place = place  # where it began, if it can be resumed
        self._wants_transfers = wants_transfers
        self._changed = asyncio.Event()

    def welcome(self) -> Message:
        if self.place is None:
            return messages.done()
        numbers = {name: str(self.place[name]) for name in RESUMED_BY}
        return messages.done(**numbers)

    def check_connected(self) -> None:
        """The client would hold a request, and an order could then trade long after the click."""
        if not self.client.connected:
            raise ClientError("offline", "the venue is out of reach, so nothing was sent")

    def submit(self, request: messages.Instruction) -> AsyncPending[Outcome]:
        self.check_connected()
        client = self.client
        fields: dict[str, Any] = asdict(request)
        del fields["ref"]
        for name in ("id", "expire_ns"):
            if fields.get(name) is not None:
                fields[name] = int(fields[name])
        match request:
            case messages.Order():
                return (client.buy if fields.pop("side") == "buy" else client.sell)(**fields)
            case messages.Cancel():
                return client.cancel(**fields)
            case messages.Reduce():
                return client.reduce(**fields)
            case messages.Modify():
                return client.modify(**fields)
            case messages.CancelAll():
                return client.cancel_all(**fields)

    async def reply(self, request: messages.Instruction, pending: AsyncPending[Outcome]) -> Message:
        try:
            outcome = await pending
        except ClientError as error:
            text = f"the request may have been applied: {error.text}"
            return messages.error("unknown_outcome", text)
        reply = messages.outcome(outcome)
        if outcome.reason == "no_funds" and isinstance(request, messages.Order | messages.Modify):
            with suppress(ClientError):
                reply["text"] = await explain_no_funds(self.client, request)
        return reply

    async def relay(self, send: Send) -> Message:
        """Sends reports and open orders until the session ends, and returns why it did."""
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._relay_reports(send))
                tasks.create_task(self._relay_orders(send))
                if self._wants_transfers:
                    tasks.create_task(self._relay_transfers(send))
        except* ClientError as errors:
            error = next(each for each in errors.exceptions if isinstance(each, ClientError))
        if error.reason == "closed":  # only `Logins` closes a client that is still relayed
            error = ClientError("replaced", "this session was resumed on another WebSocket")
        return {"type": "logged_out", "reason": error.reason, "text": error.text}

    async def _relay_reports(self, send: Send) -> None:
        count = 0
        async for report in self.client.reports():
            self._changed.set()
            await send(messages.report(report))
            count += 1
            if count % REPORTS_A_TURN == 0:
                # What was sent may yet be lost, so the venue keeps all that a resume could use.
                if self.place and isinstance(report, Report) and report.seq > MAX_UNSENT_REPORTS:
                    self.client.acknowledge(self.client.place(report.seq - MAX_UNSENT_REPORTS))
                await asyncio.sleep(0)
        raise ClientError("closed", "the client is closed")

    async def _relay_transfers(self, send: Send) -> None:
        async for transfer in self.client.transfers():
            if isinstance(transfer, Transfer):  # a gap shows in their numbers
                await send(messages.transfer(transfer))

    async def _relay_orders(self, send: Send) -> None:
        while True:
            self._changed.clear()
            start_s = time.monotonic()
            orders = await self.client.open_orders()
            rest_s = min(MIN_REST_S + REST_FACTOR * (time.monotonic() - start_s), MAX_REST_S)
            message = {
                "type": "orders",
                "seq": str(orders.seq),
                "count": len(orders),
                "orders": [messages.open_order(order) for order in orders[:MAX_LISTED_ORDERS]],
            }
            del orders
            await send(message)
            await asyncio.sleep(rest_s)
            await self._changed.wait()
