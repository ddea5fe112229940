"""`pricetime replay`: matches an order file without a server."""

import argparse
import sys

from msgspec.structs import replace

from pricetime.cli.errors import CommandError, explained
from pricetime.cli.files import OrderReader, ReportWriter, add_file_arguments, file_options
from pricetime.config import Config, ConfigError, instrument_from_settings, load_config
from pricetime.config.schema import InstrumentConfig
from pricetime.engine import Venue
from pricetime.protocol.decimals import Instrument


def configure(parser: argparse.ArgumentParser) -> None:
    add_file_arguments(parser)
    add = parser.add_argument
    add("--config", metavar="FILE", help="instruments and accounts (default: the file's symbols)")
    add("--tick", metavar="STEP", help="of prices, without a configuration (default: 0.01)")
    add("--lot", metavar="STEP", help="of quantities, without a configuration (default: 1)")


def run(args: argparse.Namespace) -> None:
    config = _load(args)
    replay = Replay(config)
    with OrderReader(
        args.orders,
        replay.instruments,
        accounts=[account.name for account in config.accounts],
        keeps_time=any(each.band_percent for each in config.instruments),
        list_symbol=None if args.config else replay.list_symbol,
        **file_options(args),
    ) as orders:
        reports = ReportWriter(sys.stdout, replay.instruments, orders.accounts, orders.written)
        for commands in orders:
            reports.write(replay.venue.process(commands))


def _load(args: argparse.Namespace) -> Config:
    grid = {key: step for key in ("tick", "lot") if (step := getattr(args, key)) is not None}
    if grid and args.config:
        raise CommandError("--tick and --lot are for a replay without --config: set them there")
    with explained(ConfigError):
        config = load_config(args.config)
        if not grid:
            return config
        [demo] = config.instruments
        settings = {"symbol": demo.symbol, "tick": str(demo.tick), "lot": str(demo.lot)} | grid
        return replace(config, instruments=(instrument_from_settings(settings),))


class Replay:
    """The venue that a configuration describes."""

    def __init__(self, config: Config) -> None:
        self.venue = Venue(config.limits.max_orders)
        self.instruments: list[Instrument] = []
        self._config = config
        for each in config.instruments:
            self._list(each)
        for number, account in enumerate(config.accounts, 1):
            self.venue.limit_account(number, account.limits())

    def list_symbol(self, symbol: str) -> None:
        self._list(replace(self._config.instruments[0], symbol=symbol))

    def _list(self, instrument: InstrumentConfig) -> None:
        number = self.venue.add_instrument(instrument.book_config())
        self.instruments.append(Instrument(instrument.listing(number)))
