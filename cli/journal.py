"""`pricetime journal`: verifies, exports or moves what a venue has stored."""

import argparse
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from msgspec.structs import replace

from pricetime.cli.errors import CommandError, explained, needs_extra
from pricetime.cli.feed import COLUMNS
from pricetime.cli.files import ReportWriter, TableWriter, safe_text
from pricetime.cli.output import say
from pricetime.config import Config, ConfigError, load_config
from pricetime.config.schema import JournalConfig
from pricetime.engine.codes import Detail, Side
from pricetime.engine.records import Records
from pricetime.protocol.decimals import Instrument
from pricetime.server.journal import Journal, JournalError, open_journal
from pricetime.server.state import snapshots
from pricetime.server.state.replaying import Replay, despite_retention, trades_among

EITHER = "a data folder, or a nats:// URL"


def configure(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(metavar="ACTION", required=True)
    verify = actions.add_parser("verify", help="check every record and snapshot, and replay them")
    verify.add_argument("journal", help=EITHER)
    verify.set_defaults(action=_verify)

    export = actions.add_parser("export", help="print the trades or the reports, as CSV in a pipe")
    export.add_argument("journal", help=EITHER)
    what = export.add_mutually_exclusive_group(required=True)
    what.add_argument("--trades", action="store_true", help="as `pricetime feed` prints them")
    what.add_argument("--reports", action="store_true", help="as `pricetime replay` prints them")
    export.set_defaults(action=_export)

    move = actions.add_parser("move", help="move a stopped venue's data folder to NATS")
    move.add_argument("folder", type=Path)
    move.add_argument("url", help="nats://host:port[,nats://...][/stream]")
    move.set_defaults(action=_move)

    for action in (verify, export, move):
        action.add_argument("--config", metavar="FILE", help="for its limits and NATS credentials")


def run(args: argparse.Namespace) -> None:
    with explained(ConfigError, JournalError, MemoryError):
        args.action(args, load_config(args.config))


def _settings(config: Config, place: str) -> JournalConfig:
    if "://" in place:
        return replace(config.journal, url=place, data=None)
    return replace(config.journal, url=None, data=place or ".")


@contextmanager
def _reading(config: Config, place: str) -> Iterator[Journal]:
    with closing(
        open_journal(_settings(config, place), read_only=True, to_present=True)
    ) as journal:
        yield journal


def _verify(args: argparse.Namespace, config: Config) -> None:
    with _reading(config, args.journal) as journal:
        first, end = despite_retention(
            journal, lambda first: (first, first + sum(map(len, journal.follow(first))))
        )
        say(f"commands {first:,} to {end:,} are sound")
        damaged = 0
        for snapshot in reversed(journal.snapshots()):
            try:
                snapshots.load(snapshot, config.limits)
                say(f"the snapshot at {snapshot.position:,} is sound")
            except JournalError as error:
                # A running server may have dropped it meanwhile.
                if any(each.position == snapshot.position for each in journal.snapshots()):
                    say(str(error))
                    damaged += 1
        replay, trades = despite_retention(journal, lambda _: _replayed(journal, config))
        say(f"a replay from command {replay.start:,} makes {trades:,} trades")
    if damaged:
        raise CommandError(
            f"{damaged} of the snapshots cannot be used; a server would pass over them"
        )


def _replayed(journal: Journal, config: Config) -> tuple[Replay, int]:
    replay = Replay(journal, config.limits)
    return replay, sum(len(trades_among(reports)) for reports in replay)


def _export(args: argparse.Namespace, config: Config) -> None:
    with _reading(config, args.journal) as journal:
        replay = Replay(journal, config.limits)
        if replay.start:
            note = f"the journal is kept only from command {replay.start:,}"
            print(f"pricetime journal: {note}", file=sys.stderr)
        names = replay.directory.names
        instruments: list[Instrument] = []
        accounts = [""]

        def batches() -> Iterator[Records]:
            for reports in replay:
                instruments.extend(map(Instrument, names.listings[len(instruments) :]))
                accounts.extend(names.accounts[len(accounts) - 1 :])
                yield reports

        if args.reports:
            writer = ReportWriter(sys.stdout, instruments, accounts)
            for reports in batches():
                writer.write(reports)
        else:
            table = TableWriter(sys.stdout, COLUMNS, ("trade", "price", "qty", "time_ns"))
            for reports in batches():
                if rows := list(_trade_rows(trades_among(reports), instruments)):
                    table.write(list(zip(*rows, strict=True)))


def _trade_rows(trades: Records, instruments: list[Instrument]) -> Iterator[tuple[str, ...]]:
    columns = trades[["trade", "instrument", "detail", "side", "price", "qty", "time_ns"]]
    for number, listed, detail, side, price, qty, time_ns in columns.tolist():
        instrument = instruments[listed - 1]
        yield (
            str(number),
            safe_text(instrument.symbol),
            "" if detail == Detail.AUCTION else Side(side).name.lower(),
            instrument.prices.text(price),
            instrument.quantities.text(qty),
            str(time_ns),
        )


def _move(args: argparse.Namespace, config: Config) -> None:
    with needs_extra("nats"):
        from pricetime.server.journal.move import move
        from pricetime.server.journal.nats.link import Address

    address = Address(args.url)
    end = move(args.folder, _settings(config, args.url))
    say(f"{args.folder} is now in {address}, up to command {end:,}; serve it with --journal")
