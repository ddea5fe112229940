"""`pricetime demo`: a throwaway venue, a few bots and the web page."""

import argparse
import asyncio
import socket
from collections.abc import Awaitable, Callable
from decimal import Decimal
from functools import partial
from pathlib import Path

from pricetime.cli.errors import CommandError, needs_extra
from pricetime.cli.gateways import listen, run_until_stopped
from pricetime.cli.logs import start_logging
from pricetime.cli.ports import listening_port
from pricetime.cli.throwaway import Throwaway, throwaway_venue
from pricetime.cli.web import WEB_PORT, page_address
from pricetime.clients import AsyncClient, AsyncFeed, ClientError, bots, temporary_name
from pricetime.clients.endpoints import HOST

CONFIG = Path(__file__).with_name("demo.toml")
COIN = "COIN/USD"
OPENING_PRICES = {"DEMO": Decimal(100), COIN: Decimal(25_000)}
BOT_DEPOSIT = 10_000_000  # a market maker's bids hold far more than a visitor's opening
RETRY_S = 2  # a throwaway venue that has gone does not come back
MAX_UNREAD_REPORTS = 10_000  # most bots never read theirs


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--web-port",
        type=listening_port,
        metavar="N",
        help=f"for the page (default: {WEB_PORT}, or any free port if that is taken)",
    )


def run(args: argparse.Namespace) -> None:
    with needs_extra("web"):
        from pricetime.clients.web.gateway import Gateway
        from pricetime.clients.web.market import Market

    start_logging("text", "info")
    with _listen(args.web_port) as listener, throwaway_venue("--config", str(CONFIG)) as venue:
        new_client = partial(AsyncClient, f"{HOST}:{venue.port}", retry_s=RETRY_S)
        new_feed = partial(AsyncFeed, f"{HOST}:{venue.feed_port}", retry_s=RETRY_S)
        new_viewer = partial(new_client, account="operator")
        gateway = Gateway(Market(new_feed), new_client, new_viewer=new_viewer)

        async def main() -> None:
            try:
                async with asyncio.TaskGroup() as tasks:
                    tasks.create_task(gateway.serve(listener))
                    tasks.create_task(_run_bots(new_client, new_feed))
            except* ClientError as errors:
                raise CommandError(f"the venue has stopped: {_first(errors)}") from None

        run_until_stopped(main(), _banner(listener, venue))


def _first(error: BaseException) -> BaseException:
    return _first(error.exceptions[0]) if isinstance(error, BaseExceptionGroup) else error


def _listen(port: int | None) -> socket.socket:
    try:
        return listen(HOST, WEB_PORT if port is None else port)
    except CommandError:
        if port is not None:
            raise
        return listen(HOST, 0)


def _banner(listener: socket.socket, venue: Throwaway) -> str:
    return (
        f"A live market is at {page_address(listener)}\n"
        f"Its standings are at {page_address(listener)}standings\n"
        "Log in under any name, without a token, or trade from another terminal:\n"
        f"  pricetime shell --port {venue.port} --feed-port {venue.feed_port}\n"
        "Ctrl-C stops it, and nothing is kept."
    )


async def _run_bots(
    new_client: Callable[..., AsyncClient],
    new_feed: Callable[[], AsyncFeed],
) -> None:
    def log_in(account: str) -> AsyncClient:
        return new_client(
            account=account, connection=temporary_name("bot"), max_unread=MAX_UNREAD_REPORTS
        )

    async def follow_trend(client: AsyncClient, symbol: str) -> None:
        async with new_feed() as feed:
            await bots.follow_trend(client, feed, symbol)

    async def run(account: str, bot: Callable[[AsyncClient], Awaitable[None]]) -> None:
        async with log_in(account) as client:
            await operator.deposit(account, "USD", BOT_DEPOSIT, id=1)
            await bot(client)

    async with log_in("operator") as operator, asyncio.TaskGroup() as tasks:
        for symbol, price in OPENING_PRICES.items():
            traders = {
                "maker": partial(bots.make_market, symbol=symbol, opening_price=price),
                "whim": partial(bots.trade_at_random, symbol=symbol),
                "trend": partial(follow_trend, symbol=symbol),
            }
            for name, bot in traders.items():
                tasks.create_task(run(f"bot:{name}:{symbol}", bot))
        await bots.call_auctions(operator, COIN)
