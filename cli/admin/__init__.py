"""`pricetime admin`: an operator's actions on a running venue. `docs/admin.md` is the manual."""

import argparse

from pricetime.cli.admin import accounts, instruments, money, venue
from pricetime.cli.admin.actions import Actions, add_connection_arguments
from pricetime.cli.admin.keys import INSTRUMENT_KEYS, add_key_arguments, given_keys
from pricetime.cli.connecting import open_client
from pricetime.cli.errors import CommandError, explained


def configure(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s ACTION [options]"
    actions = Actions(parser)
    for topic in (instruments, accounts, money, venue):
        topic.configure(actions)
    # Options may come before the action as well as after it.
    add_connection_arguments(parser)
    add_key_arguments(parser, INSTRUMENT_KEYS, hidden=True)


def run(args: argparse.Namespace) -> None:
    if not args.of_instrument and (keys := given_keys(args, INSTRUMENT_KEYS)):
        raise CommandError(f"--{next(iter(keys)).replace('_', '-')} is only for add and change")
    with open_client(args) as client, explained(ValueError):
        args.act(client, args)
