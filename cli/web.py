"""`pricetime web`: the page and its JSON WebSocket, for a running venue."""

import argparse
import asyncio
import ipaddress
import re
import signal
import socket
from collections.abc import Coroutine
from contextlib import suppress
from functools import partial
from typing import Any

import uvloop

from pricetime.cli.connecting import add_address_arguments, addresses
from pricetime.cli.errors import CommandError, explained, needs_extra
from pricetime.cli.logs import start_logging
from pricetime.cli.ports import listening_port, ports
from pricetime.clients import AsyncClient, AsyncFeed
from pricetime.clients.core.dialer import describe, join_address
from pricetime.clients.endpoints import FEED_PORT, HOST, ORDER_PORT, tls_context

WEB_PORT = 7004


def _host_name(text: str) -> str:
    if not re.fullmatch(r"[\w.-]+", text, re.ASCII):
        raise argparse.ArgumentTypeError(f"{text!r} is not a host name without a scheme or port")
    return text


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--web-host", default=HOST, metavar="HOST", help=f"where to listen (default: {HOST})")
    add(
        "--web-port",
        type=listening_port,
        default=WEB_PORT,
        metavar="N",
        help=f"0 takes any free port (default: {WEB_PORT})",
    )
    add(
        "--allow-host",
        action="append",
        type=_host_name,
        default=[],
        metavar="NAME",
        help="a name by which browsers reach the page, besides localhost and addresses",
    )
    add(
        "--allow-login",
        action="store_true",
        help="let visitors log in even though the page is reachable from other machines",
    )
    add(
        "--feed-port",
        type=ports,
        default=[FEED_PORT],
        metavar="N",
        help=f"the venue's feed, on the same hosts (default: {FEED_PORT})",
    )
    add_address_arguments(parser, ORDER_PORT)


def run(args: argparse.Namespace) -> None:
    with needs_extra("web"):
        from pricetime.clients.web.gateway import Gateway
        from pricetime.clients.web.market import Market

    with explained(ValueError):
        tls = tls_context(args.tls, args.ca_file) or False
        options = {"tls": tls, "retry_s": args.retry_s}
        new_client = partial(AsyncClient, addresses(args), **options)
        market = Market(partial(AsyncFeed, addresses(args, args.feed_port), **options))
    start_logging("text", "info")
    with listen(args.web_host, args.web_port) as listener:
        # A venue on loopback may take any login without a token, and would take the gateway's.
        is_local = ipaddress.ip_address(listener.getsockname()[0]).is_loopback
        may_log_in = args.allow_login or (is_local and not args.allow_host)
        gateway = Gateway(market, new_client if may_log_in else None, args.allow_host)
        banner = f"The market is at {page_address(listener)}"
        if not may_log_in:
            banner += "\nOther machines can reach it, so it takes no logins without --allow-login."
        run_until_stopped(gateway.serve(listener), banner)


def listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except OSError as error:
        raise CommandError(
            f"cannot listen on {join_address(host, port)}: {describe(error)}"
        ) from None


def page_address(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": HOST, "::": "::1"}.get(host, host)
    return f"http://{join_address(host, port)}/"


def run_until_stopped(work: Coroutine[Any, Any, None], banner: str) -> None:
    """Prints the banner once Ctrl-C and SIGTERM are sure to end the work in order."""

    async def main() -> None:
        task = asyncio.create_task(work)
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, task.cancel)
        print(banner, flush=True)
        with suppress(asyncio.CancelledError):
            await task

    uvloop.run(main())
