"""`pricetime web`: the page and its JSON WebSocket, for a running venue."""

import argparse
import os
import re
import socket
from functools import partial

from pricetime.cli.connecting import (
    TOKEN_VARIABLE,
    add_address_arguments,
    add_feed_port_argument,
    addresses,
)
from pricetime.cli.errors import explained, needs_extra
from pricetime.cli.gateways import (
    add_certificate_arguments,
    is_local,
    listen,
    read_certificate,
    run_until_stopped,
)
from pricetime.cli.logs import start_logging
from pricetime.cli.ports import listening_port
from pricetime.clients import AsyncClient, AsyncFeed
from pricetime.clients.core.dialer import join_address
from pricetime.clients.endpoints import HOST, ORDER_PORT, tls_context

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
        "--standings-account",
        metavar="NAME",
        help=f"read public standings as this account, whose token is in {TOKEN_VARIABLE}",
    )
    add_feed_port_argument(parser)
    add_certificate_arguments(parser)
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
    new_viewer = None
    if args.standings_account:
        token = os.environ.get(TOKEN_VARIABLE, "").strip()
        new_viewer = partial(new_client, account=args.standings_account, token=token)
    certificate = read_certificate(args)
    start_logging("text", "info")
    with listen(args.web_host, args.web_port) as listener:
        may_log_in = args.allow_login or (is_local(listener) and not args.allow_host)
        gateway = Gateway(market, new_client if may_log_in else None, args.allow_host, new_viewer)
        # A certificate is good for a name, and seldom for an address.
        name = args.allow_host[0] if certificate and args.allow_host else None
        banner = f"The market is at {page_address(listener, bool(certificate), name)}"
        if not may_log_in:
            banner += "\nOther machines can reach it, so it takes no logins without --allow-login."
        run_until_stopped(gateway.serve(listener, certificate), banner)


def page_address(listener: socket.socket, is_secure: bool = False, name: str | None = None) -> str:
    host, port = listener.getsockname()[:2]
    host = name or {"0.0.0.0": HOST, "::": "::1"}.get(host, host)
    return f"{'https' if is_secure else 'http'}://{join_address(host, port)}/"
