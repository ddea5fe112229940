"""`pricetime replay`: matches an order file without a server."""

import argparse
import sys

from pricetime.cli.errors import explained
from pricetime.cli.files import OrderReader, ReportWriter, add_file_arguments
from pricetime.config import Config, ConfigError, load_config
from pricetime.engine import Venue
from pricetime.protocol.decimals import Instrument


def configure(parser: argparse.ArgumentParser) -> None:
    add_file_arguments(parser)
    parser.add_argument(
        "--config", metavar="FILE", help="instruments and account limits (default: DEMO alone)"
    )


def run(args: argparse.Namespace) -> None:
    with explained(ConfigError):
        config = load_config(args.config)
    venue, instruments = _open_venue(config)
    with OrderReader(
        args.orders,
        instruments,
        accounts=[account.name for account in config.accounts],
        encoding=args.encoding,
        decimal=args.decimal,
    ) as orders:
        reports = ReportWriter(sys.stdout, instruments, orders.accounts, orders.unknown_symbols)
        for commands in orders:
            reports.write(venue.process(commands))


def _open_venue(config: Config) -> tuple[Venue, list[Instrument]]:
    venue = Venue(config.limits.max_orders)
    instruments = [
        Instrument(each.listing(venue.add_instrument(each.book_config())))
        for each in config.instruments
    ]
    for number, account in enumerate(config.accounts, 1):
        venue.limit_account(number, account.limits())
    return venue, instruments
