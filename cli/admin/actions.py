"""What the actions share: how each is declared, and how it tells its result."""

import argparse
import sys
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal

from pricetime.cli.admin.keys import INSTRUMENT_KEYS, add_key_arguments
from pricetime.cli.connecting import add_address_arguments, add_login_arguments
from pricetime.cli.errors import CommandError
from pricetime.cli.files import TableWriter, safe_text
from pricetime.cli.output import say
from pricetime.clients import Client, Outcome
from pricetime.clients.endpoints import ORDER_PORT

Act = Callable[[Client, argparse.Namespace], None]

# For the refusals that come without an explanation.
_CAUSES = {
    "not_permitted": "the account {account} is not an operator",
    "unknown_symbol": "the venue has no instrument {target}",
    "unknown_account": "the venue has no account {target}",
    "bad_instrument": "{target} names no assets, or another instrument names its base",
    "stale_id": "{target} has had another transfer with this id or a higher one",
    "no_funds": "{target} has less than that free: what is held or borrowed cannot be withdrawn",
    "bad_price": "the price must be from 0 to 10^18 ticks",
    "bad_amount": "the amount must be above zero",
    "too_large": "the amounts would pass what the venue can count",
}


class Actions:
    def __init__(self, parser: argparse.ArgumentParser) -> None:
        self._parsers = parser.add_subparsers(
            title="actions", metavar="ACTION", required=True, prog=parser.prog
        )

    def add(
        self, name: str, act: Act, summary: str, target: str = "", *, of_instrument: bool = False
    ) -> argparse.ArgumentParser:
        """One that is `of_instrument` takes the keys of an instrument's table."""
        parser = self._parsers.add_parser(
            name, help=summary, description=summary, allow_abbrev=False
        )
        if target:
            parser.add_argument("target", metavar=target)
        add_key_arguments(parser, INSTRUMENT_KEYS, hidden=not of_instrument)
        add_connection_arguments(parser)
        for option in parser._actions:  # or its default would undo one given before the action
            if option.option_strings:
                option.help = option.help and option.help.replace(
                    "%(default)s", str(option.default)
                )
                option.default = argparse.SUPPRESS
        parser.set_defaults(act=act, of_instrument=of_instrument)
        return parser


def add_connection_arguments(parser: argparse.ArgumentParser) -> None:
    add_login_arguments(parser, "operator")
    add_address_arguments(parser, ORDER_PORT)


def confirm(outcome: Outcome, args: argparse.Namespace, result: str) -> None:
    """Says what has happened, or fails with the cause."""
    if outcome.status == "rejected":
        names = {"account": repr(args.account), "target": repr(getattr(args, "target", ""))}
        cause = _CAUSES.get(outcome.reason, "the venue refused").format(**names)
        raise CommandError(f"{outcome.explanation or cause} ({outcome.reason})")
    say(result)


def remark(text: str) -> None:
    """Beside a table, where a program that reads the table does not meet it."""
    print(text, file=sys.stderr)


def cell(value: object) -> str:
    match value:
        case None:
            return ""
        case Decimal():
            return f"{value:f}"
        case bool():
            return str(value).lower()
        case str():
            return safe_text(value)
    return str(value)


def print_table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    values = list(zip(*rows, strict=True)) or [()] * len(columns)
    numeric = [
        name
        for name, column in zip(columns, values, strict=True)
        if not any(isinstance(value, str | bool) for value in column)
    ]
    table = TableWriter(sys.stdout, list(map(safe_text, columns)), numeric)
    table.write([list(map(cell, column)) for column in values])
    table.finish()
