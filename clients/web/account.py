"""One visitor's login: a connection of its own to the order port."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from typing import Any

from msgspec.structs import asdict

from pricetime.clients import AsyncClient, AsyncPending, ClientError, Outcome
from pricetime.clients.web import messages
from pricetime.clients.web.messages import Message

# A visitor that falls further behind gets a `gap`, which holds it to a few megabytes.
MAX_UNSENT_REPORTS = 20_000
REPORTS_A_TURN = 256  # before other visitors get theirs
MAX_LISTED_ORDERS = 500  # more than anyone scrolls through
# Listing a great many orders holds up the venue, so a long answer earns a long rest.
MIN_REST_S, MAX_REST_S, REST_FACTOR = 0.1, 5.0, 10


class Account:
    def __init__(self, client: AsyncClient, send: Callable[[Message], Awaitable[None]]) -> None:
        self.client = client
        self._send = send
        self._changed = asyncio.Event()

    def submit(self, request: messages.Instruction) -> AsyncPending[Outcome]:
        client = self.client
        if not client.connected:
            # The client would hold it, and a market order could then trade long after the click.
            raise ClientError("offline", "the venue is out of reach, so nothing was sent")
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

    async def relay(self) -> Message:
        """Sends reports and open orders until the session ends, and returns why it did."""
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._relay_reports())
                tasks.create_task(self._relay_orders())
        except* ClientError as errors:
            error = next(each for each in errors.exceptions if isinstance(each, ClientError))
        return {"type": "logged_out", "reason": error.reason, "text": error.text}

    async def _relay_reports(self) -> None:
        count = 0
        async for report in self.client.reports():
            self._changed.set()
            await self._send(messages.report(report))
            count += 1
            if count % REPORTS_A_TURN == 0:
                await asyncio.sleep(0)

    async def _relay_orders(self) -> None:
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
            await self._send(message)
            await asyncio.sleep(rest_s)
            await self._changed.wait()
