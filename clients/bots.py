"""The demo's traders, as examples of the asyncio clients. Each runs until it is cancelled.

They reckon in ticks and lots, so that they suit any instrument. None tries to make money.
"""

import asyncio
import random
from collections import deque
from decimal import Decimal

from pricetime.clients import AsyncClient, AsyncFeed, Report, Trade

QUOTES_A_SIDE = 80
FARTHEST_TICKS = 60


def some_lots(typical: int) -> int:
    """Mostly small, and now and then very large."""
    return 1 + int(typical * random.lognormvariate(0, 0.9))


async def make_market(client: AsyncClient, symbol: str, opening_price: Decimal) -> None:
    """Quotes around a fair price, which wanders and gives way to whoever trades with it."""
    tick, lot = client.instruments[symbol].tick, client.instruments[symbol].lot
    fair = opening = float(opening_price / tick)
    bids: dict[int, int] = {}  # ticks by order id
    asks: dict[int, int] = {}
    while True:
        async for report in client.reports(timeout_s=0):
            if isinstance(report, Report):
                if report.event == "fill":
                    fair += 0.2 if report.side == "sell" else -0.2
                if report.event == "rejected" or not report.leaves:
                    bids.pop(report.id, None)
                    asks.pop(report.id, None)
        fair += random.gauss(0, 0.8) + (opening - fair) / 2000

        for quotes, quote, away in (bids, client.buy, -1), (asks, client.sell, 1):
            for id, ticks in list(quotes.items()):
                if not 0 < away * (ticks - fair) < FARTHEST_TICKS or random.random() < 0.03:
                    client.cancel(id)
                    del quotes[id]
            while len(quotes) < QUOTES_A_SIDE:
                ticks = round(fair + away * (0.6 + 40 * random.random() ** 1.6))
                order = quote(symbol, some_lots(60) * lot, ticks * tick, stp="cancel_maker")
                assert order.id is not None
                quotes[order.id] = ticks
        await client.flush()
        await asyncio.sleep(0.2)


async def trade_at_random(client: AsyncClient, symbol: str) -> None:
    """Buys or sells on a whim, a few times a second."""
    lot = client.instruments[symbol].lot
    while True:
        await asyncio.sleep(random.expovariate(5))
        depth = await client.depth(symbol, levels=3)
        send, others = random.choice([(client.buy, depth.asks), (client.sell, depth.bids)])
        if depth.phase == "continuous":
            await send(symbol, some_lots(25) * lot, "market")
        elif depth.phase == "auction" and others:  # an auction takes limit orders only
            await send(symbol, some_lots(25) * lot, others[-1].price)


async def follow_trend(client: AsyncClient, feed: AsyncFeed, symbol: str) -> None:
    """Reads the tape, and now and then chases a price that has broken out of its range."""
    lot = client.instruments[symbol].lot
    recent: deque[Decimal] = deque(maxlen=30)
    feed.subscribe_trades()
    async for trade in feed:
        if isinstance(trade, Trade) and trade.symbol == symbol:
            if len(recent) == recent.maxlen and not min(recent) <= trade.price <= max(recent):
                send = client.buy if trade.price > max(recent) else client.sell
                await send(symbol, some_lots(120) * lot, "market")
                recent.clear()
            recent.append(trade.price)


async def call_auctions(operator: AsyncClient, symbol: str) -> None:
    """Holds a ten-second auction every minute."""
    while True:
        await asyncio.sleep(50)
        await operator.auction(symbol)
        await asyncio.sleep(10)
        await operator.resume(symbol)
