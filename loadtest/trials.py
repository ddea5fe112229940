"""What the crash trials share: their venue, and how they fail."""

import shutil
import sys
import tempfile
from collections.abc import Callable, Sequence
from itertools import zip_longest
from pathlib import Path

from pricetime.clients import Client
from pricetime.protocol.tokens import hash_token

PLAIN, FUNDED = "TEST", "COIN"
DESKS = ("desk0", "desk1", "desk2", "desk3")
TOKEN = "for loopback only"
OPENINGS = {"USD": 100_000, "COIN": 1000}  # little enough that some orders lack funds
MAKER_BPS, TAKER_BPS = -1, 3
ROLES = dict.fromkeys((*DESKS, "witness"), "") | {
    "operator": "operator = true",
    "books": "read_only = true",
}
VENUE = f"""
[[assets]]
name = "USD"
unit = "0.01"
opening = {OPENINGS["USD"]}

[[assets]]
name = "COIN"
unit = 1
credit = 500
opening = {OPENINGS["COIN"]}

[[instruments]]
symbol = "{PLAIN}"
tick = 1
lot = 1

[[instruments]]
symbol = "{FUNDED}"
tick = 1
lot = 1
min_price = 1
base = "COIN"
quote = "USD"
maker_fee_bps = {MAKER_BPS}
taker_fee_bps = {TAKER_BPS}
""" + "".join(
    f'[[accounts]]\nname = "{name}"\ntoken_hash = "{hash_token(TOKEN)}"\n{role}\n'
    for name, role in ROLES.items()
)
# Far beyond any outage that a trial causes, so reaching it is a failure.
PATIENCE_S = 90.0


class Broken(Exception):
    """The venue did not keep a promise."""


def connect(
    addresses: Sequence[str], account: str, token: str = TOKEN, **options: object
) -> Client:
    return Client(addresses, account=account, token=token, retry_s=PATIENCE_S, **options)


def expect(what: str, found: object, wanted: object) -> None:
    if found != wanted:
        raise Broken(f"{what}: {found!r} instead of {wanted!r}")


def expect_all(what: str, found: Sequence[object], wanted: Sequence[object]) -> None:
    for number, (one, other) in enumerate(zip_longest(found, wanted), 1):
        if one != other:
            expect(f"{what}, number {number}", one, other)


def conclude(trial: Callable[[Path], str]) -> int:
    """Runs a trial in a folder that is kept only if it fails."""
    folder = Path(tempfile.mkdtemp(prefix="pricetime-"))
    try:
        print(trial(folder))
    except Broken as error:
        print(f"FAILED: {error}\nThe journal and the logs are in {folder}", file=sys.stderr)
        return 1
    shutil.rmtree(folder)
    return 0
