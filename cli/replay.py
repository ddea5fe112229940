"""`pricetime replay`: matches an order file without a server."""

import argparse
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TextIO

from msgspec.structs import replace

from pricetime.cli.errors import CommandError, explained
from pricetime.cli.files import (
    OrderReader,
    ReportWriter,
    TableWriter,
    add_file_arguments,
    file_options,
)
from pricetime.cli.files.replaying import BALANCE_COLUMNS, Replay
from pricetime.config import Config, ConfigError, instrument_from_settings, load_config


def configure(parser: argparse.ArgumentParser) -> None:
    add_file_arguments(parser)
    add = parser.add_argument
    add("--config", metavar="FILE", help="instruments and accounts (default: the file's symbols)")
    add("--tick", metavar="STEP", help="of prices, without a configuration (default: 0.01)")
    add("--lot", metavar="STEP", help="of quantities, without a configuration (default: 1)")
    add("--balances", metavar="FILE", help="write every account's final balances there, as CSV")


def run(args: argparse.Namespace) -> None:
    config = _load(args)
    replay = Replay(config)
    with (
        OrderReader(
            args.orders,
            replay.instruments,
            accounts=[account.name for account in config.accounts],
            units=replay.units,
            keeps_time=any(each.band_percent for each in config.instruments),
            list_symbol=None if args.config else replay.list_symbol,
            **file_options(args),
        ) as orders,
        _balances_file(args) as file,
    ):
        writer = ReportWriter(
            sys.stdout, replay.instruments, orders.accounts, orders.written, config.assets
        )
        for commands in orders:
            for reports in replay.process(commands, orders.accounts):
                writer.write(reports)
        if file:
            table = TableWriter(file, BALANCE_COLUMNS, ("balance", "held"))
            table.write(list(zip(*replay.balances(orders.accounts), strict=True)))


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


@contextmanager
def _balances_file(args: argparse.Namespace) -> Iterator[TextIO | None]:
    """Opened before the run, so that a bad path is not found only after a long one."""
    if args.balances is None:
        yield None
        return
    if args.balances == "-":
        raise CommandError("--balances needs a file, since the reports go to standard output")
    path = Path(args.balances)
    for read in filter(None, (args.orders, args.config)):
        with suppress(OSError):
            if path.samefile(read):
                raise CommandError(f"{path}: --balances would overwrite a file that is read")
    try:
        file = path.open("w", encoding="utf-8")
    except OSError as error:
        raise CommandError(f"{path}: {error.strerror}") from None
    with file:
        yield file
