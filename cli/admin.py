"""`pricetime admin`: an operator's actions on a running venue."""

import argparse
from collections.abc import Callable

from pricetime.cli.connecting import add_address_arguments, add_login_arguments, open_client
from pricetime.cli.errors import CommandError, explained
from pricetime.cli.output import say
from pricetime.clients import Client, Outcome
from pricetime.clients.endpoints import ORDER_PORT
from pricetime.config import ConfigError, instrument_from_settings
from pricetime.config.schema import InstrumentConfig

USAGE = """actions:
  halt SYMBOL        refuse new orders; cancels still work
  auction SYMBOL     collect orders without matching
  resume SYMBOL      uncross the book, and trade continuously
  add SYMBOL --tick STEP --lot STEP
                     list a new instrument
  cancel ACCOUNT     cancel all of an account's orders
  disable ACCOUNT    cancel its orders, and refuse new ones
  enable ACCOUNT     accept its orders again
"""
# What each action calls, and what it says of its target afterwards.
ACTIONS: dict[str, tuple[Callable[..., Outcome], str]] = {
    "halt": (Client.halt, "is halted"),
    "auction": (Client.auction, "is in auction"),
    "resume": (Client.resume, "is trading"),
    "add": (Client.add_instrument, "is listed"),
    "cancel": (Client.cancel_account, "has no open orders"),
    "disable": (Client.disable_account, "is disabled"),
    "enable": (Client.enable_account, "is enabled"),
}
REFUSALS = {
    "not_permitted": "the account {account} is not an operator",
    "unknown_symbol": "the venue has no instrument {target}",
    "unknown_account": "the venue has no account {target}",
    "bad_instrument": "{target} is already listed, or the venue has no room for it",
}
SETTINGS = [key for key in InstrumentConfig.__struct_fields__ if key != "symbol"]


def configure(parser: argparse.ArgumentParser) -> None:
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.description = USAGE
    parser.add_argument("action", choices=ACTIONS, metavar="ACTION")
    parser.add_argument("target", metavar="SYMBOL|ACCOUNT")
    add_login_arguments(parser, "operator")
    add_address_arguments(parser, ORDER_PORT)
    group = parser.add_argument_group("for add, as in an [[instruments]] table")
    for key in SETTINGS:
        group.add_argument(f"--{key.replace('_', '-')}", metavar="N")


def run(args: argparse.Namespace) -> None:
    settings = {key: value for key in SETTINGS if (value := getattr(args, key)) is not None}
    if args.action == "add":
        # The venue's refusal is one word; this names the key and the cause.
        with explained(ConfigError):
            instrument_from_settings({"symbol": args.target, **settings})
    elif settings:
        raise CommandError(f"--{next(iter(settings)).replace('_', '-')} is only for add")
    call, result = ACTIONS[args.action]
    with open_client(args) as client, explained(ValueError):
        outcome = call(client, args.target, **settings)
    if outcome.status == "rejected":
        cause = REFUSALS.get(outcome.reason, "the venue refused")
        cause = cause.format(account=repr(args.account), target=repr(args.target))
        raise CommandError(f"{cause} ({outcome.reason})")
    say(f"{args.target} {result}")
