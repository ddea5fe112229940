"""`pricetime token`"""

import argparse
import json
import re
import sys

from pricetime.cli.errors import CommandError
from pricetime.config.schema import NAME_PATTERN, NAME_RULE
from pricetime.server.access import hash_token, new_token


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("account", help="the account's name")
    parser.add_argument("--operator", action="store_true", help="let it use `pricetime admin`")
    parser.epilog = (
        "The table goes to standard output and the token to standard error, "
        "so `>> venue.toml` adds the account without storing its token."
    )


def run(args: argparse.Namespace) -> None:
    if not re.match(NAME_PATTERN, args.account):
        raise CommandError(f"an account needs {NAME_RULE}")
    token = new_token()
    print(f"The token of {args.account}, shown only now: {token}", file=sys.stderr)
    name = json.dumps(args.account, ensure_ascii=False)
    print(f'\n[[accounts]]\nname = {name}\ntoken_hash = "{hash_token(token)}"')
    if args.operator:
        print("operator = true")
