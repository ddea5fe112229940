"""A back office: it follows the trades, and rebuilds every balance from the journal's exports."""

import csv
import subprocess
from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import ROUND_CEILING, Decimal
from itertools import islice

from msgspec.structs import astuple

from loadtest.office import Moved, Operator
from loadtest.trials import (
    FUNDED,
    MAKER_BPS,
    OPENINGS,
    ROLES,
    TAKER_BPS,
    Broken,
    connect,
    expect,
    expect_all,
)
from pricetime.clients import Gap, Transfer
from tests.venues import PRICETIME

TRADES_A_STEP = 5000


def journal(action: str, place: str, *options: str) -> list[str]:
    words = [*PRICETIME, "journal", action, place, *options]
    result = subprocess.run(words, capture_output=True, text=True, check=False)
    if result.returncode:
        raise Broken(f"journal {action} failed:\n{result.stdout[-1000:]}{result.stderr}")
    return result.stdout.splitlines()


class Books:
    def __init__(self, addresses: Sequence[str]) -> None:
        self.client = connect(addresses, "books")
        self.lines: list[str] = []
        self.fees: defaultdict[str, Decimal] = defaultdict(Decimal)
        self._transfers: list[dict[str, str]] = []

    def follow(self) -> None:
        for trade in islice(self.client.trades(len(self.lines) + 1, 0), TRADES_A_STEP):
            if isinstance(trade, Gap):
                raise Broken(f"the back office was told of a gap: {trade}")
            self.lines.append(
                ",".join("" if cell is None else str(cell) for cell in astuple(trade))
            )

    def audit(self, place: str, operator: Operator) -> None:
        """Once trading has stopped, and every trade has been followed."""
        journal("verify", place)
        trades = journal("export", place, "--trades")
        expect_all("the back office's trades", self.lines, trades[1:])
        self._transfers = list(csv.DictReader(journal("export", place, "--transfers")))
        expect_all("the transfers", self._exported("deposit", "withdrawal"), operator.moved)
        accounts = (*ROLES, *operator.guests)
        openings = [Moved(name, *opening, 0) for name in accounts for opening in OPENINGS.items()]
        expect_all("the openings", sorted(self._exported("opening")), sorted(openings))

        rebuilt: defaultdict[tuple[str, str], Decimal] = defaultdict(Decimal)
        for account, asset, amount in self._changes(csv.DictReader(trades)):
            rebuilt[account, asset] += amount
        held = {(each.account, each.asset): each.balance for each in self.client.account_balances()}
        for key in rebuilt.keys() | held.keys():
            expect(f"the balance of {key}", held.get(key, 0), rebuilt[key])

    def audit_notices(self, what: str, account: str, told: list[Transfer]) -> None:
        """An account's openings come before its first login."""
        stored = [
            (row["cause"], row["asset"], Decimal(row["amount"]), Decimal(row["balance"]))
            for row in self._transfers
            if row["account"] == account and row["cause"] != "opening"
        ]
        expect_all(what, [(t.cause, t.asset, t.amount, t.balance) for t in told], stored)

    def _exported(self, *causes: str) -> list[Moved]:
        return [
            Moved(row["account"], row["asset"], Decimal(row["amount"]), int(row["id"] or 0))
            for row in self._transfers
            if row["cause"] in causes
        ]

    def _changes(self, trades: Iterator[dict[str, str]]) -> Iterator[tuple[str, str, Decimal]]:
        for row in self._transfers:
            yield row["account"], row["asset"], Decimal(row["amount"])
        for row in (row for row in trades if row["symbol"] == FUNDED):
            qty = Decimal(row["qty"])
            value = qty * Decimal(row["price"])
            for side, account, sign in ("buy", row["buyer"], 1), ("sell", row["seller"], -1):
                bps = MAKER_BPS if row["side"] not in ("", side) else TAKER_BPS
                fee = (value * bps / 10_000).quantize(Decimal("0.01"), ROUND_CEILING)
                expect(f"trade {row['trade']}'s {side} fee", Decimal(row[f"{side}_fee"]), fee)
                self.fees[account] += fee
                yield account, "COIN", sign * qty
                yield account, "USD", -sign * value - fee
                yield "(fees)", "USD", fee
