"""`pricetime fix`: a FIX 4.4 acceptor for a running venue."""

import argparse
import re
from contextlib import closing
from functools import partial
from pathlib import Path

from pricetime.cli.connecting import add_address_arguments, add_feed_port_argument, addresses
from pricetime.cli.errors import explained
from pricetime.cli.gateways import (
    add_certificate_arguments,
    is_local,
    listen,
    read_certificate,
    run_until_stopped,
)
from pricetime.cli.logs import start_logging
from pricetime.cli.ports import allow_many_files, listening_port
from pricetime.clients import AsyncClient, AsyncFeed
from pricetime.clients.core.dialer import join_address
from pricetime.clients.endpoints import HOST, ORDER_PORT, tls_context
from pricetime.clients.fix.gateway import Gateway
from pricetime.clients.fix.store import Store, StoreError

FIX_PORT = 7005
COMP_ID = "PRICETIME"


def _comp_id(text: str) -> str:
    if not re.fullmatch(r"[!-~]{1,64}", text):
        raise argparse.ArgumentTypeError(f"{text!r} is not 1 to 64 ASCII characters without spaces")
    return text


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--store", type=Path, required=True, metavar="DIR", help="for sessions and their orders")
    add(
        "--comp-id",
        type=_comp_id,
        default=COMP_ID,
        metavar="ID",
        help=f"the TargetCompID that clients give (default: {COMP_ID})",
    )
    add("--fix-host", default=HOST, metavar="HOST", help=f"where to listen (default: {HOST})")
    add(
        "--fix-port",
        type=listening_port,
        default=FIX_PORT,
        metavar="N",
        help=f"0 takes any free port (default: {FIX_PORT})",
    )
    add("--reset-on-logon", action="store_true", help="start every logon from MsgSeqNum 1")
    add(
        "--sync",
        choices=("always", "never"),
        default="always",
        help="with never, the store outlives a kill but not a power cut (default: always)",
    )
    add_feed_port_argument(parser)
    add_certificate_arguments(parser)
    add_address_arguments(parser, ORDER_PORT)


def run(args: argparse.Namespace) -> None:
    with explained(ValueError):
        options = {"tls": tls_context(args.tls, args.ca_file) or False, "retry_s": args.retry_s}
        new_client = partial(AsyncClient, addresses(args), **options)
        new_feed = partial(AsyncFeed, addresses(args, args.feed_port), **options)
    certificate = read_certificate(args)
    start_logging("text", "info")
    allow_many_files()
    with (
        explained(StoreError),
        closing(Store(args.store, is_synced=args.sync == "always")) as store,
        listen(args.fix_host, args.fix_port) as listener,
    ):

        async def serve() -> None:
            gateway = Gateway(
                store,
                new_client,
                new_feed,
                comp_id=args.comp_id,
                reset_on_logon=args.reset_on_logon,
                needs_token=not is_local(listener),
            )
            await gateway.serve(listener, certificate)

        address = join_address(*listener.getsockname()[:2])
        banner = f"{args.comp_id} accepts FIX 4.4 on {address}{' with TLS' if certificate else ''}"
        if not is_local(listener):
            banner += "\nOther machines can reach it, so it takes only accounts that have a token."
        run_until_stopped(serve(), banner)
