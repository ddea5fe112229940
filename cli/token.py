"""`pricetime token`"""

import argparse
import json
import re
import sys

from pricetime.cli.errors import CommandError
from pricetime.cli.output import say
from pricetime.config.schema import NAME_PATTERN, NAME_RULE
from pricetime.protocol.tokens import hash_token, new_token


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("account", help="the account's name")
    parser.add_argument("--operator", action="store_true", help="let it use `pricetime admin`")
    parser.add_argument(
        "--read-only", action="store_true", help="let it see all, and change nothing"
    )
    parser.epilog = (
        "The table goes to standard output and the token to standard error, "
        "so `>> venue.toml` adds the account without storing its token."
    )


def run(args: argparse.Namespace) -> None:
    if not re.match(NAME_PATTERN, args.account):
        raise CommandError(f"an account needs {NAME_RULE}")
    token = new_token()
    name = json.dumps(args.account, ensure_ascii=False)
    operator = "\noperator = true" if args.operator else ""
    operator += "\nread_only = true" if args.read_only else ""
    say(f'\n[[accounts]]\nname = {name}\ntoken_hash = "{hash_token(token)}"{operator}')
    print(f"\nThe token of {args.account}, shown only now: {token}", file=sys.stderr)
