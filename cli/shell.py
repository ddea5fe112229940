"""`pricetime shell`: trading by hand."""

import argparse
import sys
from contextlib import ExitStack

from pricetime.cli.connecting import (
    add_address_arguments,
    add_feed_port_argument,
    add_login_arguments,
    open_client,
    open_feed,
)
from pricetime.cli.errors import CommandError
from pricetime.clients import Trade
from pricetime.clients.endpoints import ORDER_PORT
from pricetime.clients.shell.desk import Desk, latest_trades
from pricetime.clients.shell.grammar import Mistake
from pricetime.clients.shell.terminal import run_prompt, run_script


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--local", action="store_true", help="start a throwaway venue to trade on")
    add_feed_port_argument(parser)
    add_login_arguments(parser, "trader")
    add_address_arguments(parser, ORDER_PORT)


def run(args: argparse.Namespace) -> int:
    def trades(count: int) -> list[Trade]:
        try:
            with open_feed(args, args.feed_port) as feed:
                return latest_trades(feed, count)
        except CommandError as error:
            raise Mistake(f"{error}; is --feed-port right?") from None

    with ExitStack() as stack:
        greeting = ""
        if args.local:
            if args.host or args.port != [ORDER_PORT] or args.tls or args.ca_file:
                raise CommandError("--local starts its own venue, so it takes no address or TLS")
            from pricetime.cli.throwaway import throwaway_venue

            venue = stack.enter_context(throwaway_venue())
            args.port, args.feed_port = [venue.port], [venue.feed_port]
            greeting = (
                f"A throwaway venue is on port {venue.port}, its feed on {venue.feed_port}.\n"
            )
        desk = Desk(stack.enter_context(open_client(args)), trades)
        if sys.stdin.isatty() and sys.stdout.isatty():
            return run_prompt(desk, greeting)
        return run_script(desk)
