"""`pricetime journal`: verifies, exports, backs up or moves what a venue has stored."""

import argparse
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from msgspec.structs import replace

from pricetime.cli import exports
from pricetime.cli.errors import CommandError, explained, needs_extra
from pricetime.cli.output import say
from pricetime.config import Config, ConfigError, load_config
from pricetime.config.schema import JournalConfig
from pricetime.engine.commands import ForgetSessionsCommand
from pricetime.engine.records import joined
from pricetime.server.journal import Journal, JournalError, open_journal
from pricetime.server.journal.backup import back_up
from pricetime.server.state import snapshots
from pricetime.server.state.directory import Directory, VenueNote
from pricetime.server.state.replaying import Replay, despite_retention, digest_of
from pricetime.server.state.verifying import verify

EITHER = "a data folder, or a nats:// URL"


def configure(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(metavar="ACTION", required=True)
    check = actions.add_parser("verify", help="check every record and snapshot, and replay them")
    check.add_argument("journal", help=EITHER)
    check.set_defaults(action=_verify)

    export = actions.add_parser("export", help="print trades, reports or transfers; CSV in a pipe")
    export.add_argument("journal", help=EITHER)
    what = export.add_mutually_exclusive_group(required=True)
    for table, text in (
        (exports.trades, "with both sides, as `pricetime admin trades` prints them"),
        (exports.reports, "as `pricetime replay` prints them"),
        (exports.transfers, "every change to a balance other than by a trade"),
    ):
        flag = f"--{table.__name__}"
        what.add_argument(flag, dest="table", action="store_const", const=table, help=text)
    export.set_defaults(action=_export)

    backup = actions.add_parser("backup", help="copy a venue, running or not, to a new data folder")
    backup.add_argument("journal", help=EITHER)
    backup.add_argument("folder", help="new or empty")
    backup.set_defaults(action=_backup)

    move = actions.add_parser("move", help="move a stopped venue's data folder to NATS")
    move.add_argument("folder", type=Path)
    move.add_argument("url", help="nats://host:port[,nats://...][/stream]")
    move.set_defaults(action=_move)

    for action in (check, export, backup, move):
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
        digests, damaged = {}, 0
        for snapshot in reversed(journal.snapshots()):
            try:
                digests[snapshot.position] = digest_of(
                    snapshots.load(snapshot, config.limits).market
                )
                say(f"the snapshot at {snapshot.position:,} is sound")
            except JournalError as error:
                # A running server may have dropped it meanwhile.
                if any(each.position == snapshot.position for each in journal.snapshots()):
                    say(str(error))
                    damaged += 1
        verdict = despite_retention(journal, lambda _: verify(journal, config.limits, digests))
    for line in verdict.findings:
        say(line)
    if damaged:
        verdict.faults.append(
            f"{damaged} of the snapshots cannot be used; a server would pass over them"
        )
    if verdict.faults:
        raise CommandError("; ".join(verdict.faults))


def _export(args: argparse.Namespace, config: Config) -> None:
    with _reading(config, args.journal) as journal:
        replay = Replay(journal, config.limits)
        if replay.start:
            note = f"the journal is kept only from command {replay.start:,}"
            print(f"pricetime journal: {note}", file=sys.stderr)
        args.table(replay, sys.stdout)


def _backup(args: argparse.Namespace, config: Config) -> None:
    if "://" in args.folder:
        raise CommandError("a backup goes to a folder; `pricetime journal move` takes it to NATS")
    # A restored venue gives out some report and trade numbers again, so nobody may resume in it.
    ending = joined(ForgetSessionsCommand().pack(), Directory().write(VenueNote(0)))
    folder = Path(args.folder)
    with _reading(config, args.journal) as journal:
        end = despite_retention(
            journal, lambda first: back_up(journal, first, folder, config.journal, ending)
        )
    say(f"{folder} holds the venue up to command {end:,}; restore it with `serve --data`")


def _move(args: argparse.Namespace, config: Config) -> None:
    with needs_extra("nats"):
        from pricetime.server.journal.move import move
        from pricetime.server.journal.nats.link import Address

    address = Address(args.url)
    end = move(args.folder, _settings(config, args.url))
    say(f"{args.folder} is now in {address}, up to command {end:,}; serve it with --journal")
