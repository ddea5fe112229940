"""Replays a journal, and holds its snapshots and its balances against what the replay makes."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

from pricetime.config.schema import LimitsConfig
from pricetime.engine.controls import NEVER
from pricetime.engine.notices import TransferNotice
from pricetime.engine.trades import trades_among
from pricetime.protocol.decimals import Grid
from pricetime.server.journal import Journal
from pricetime.server.state.replaying import Replay, balances_of, digest_of


@dataclass
class Verdict:
    findings: list[str]
    faults: list[str]


def verify(journal: Journal, limits: LimitsConfig, digests: Mapping[int, int]) -> Verdict:
    """`digests` has those of the snapshots, by position."""
    replay = Replay(journal, limits)
    transferred, trades, faults = _totals(replay), 0, []
    for position in sorted([*(at for at in digests if at > replay.start), NEVER]):
        for receipts in replay.receipts(position):
            trades += len(trades_among(receipts))
            for notice in TransferNotice.among(receipts):
                transferred[notice.asset] += notice.amount
        if position != NEVER and digests[position] != digest_of(replay.market):
            faults.append(f"the snapshot at {position:,} is not what the commands before it make")
    verdict = Verdict([f"a replay from command {replay.start:,} makes {trades:,} trades"], faults)
    totals = _totals(replay)
    for asset in replay.directory.names.assets:
        total, due = (Grid(asset.unit).text(each[asset.number]) for each in (totals, transferred))
        text = f"the balances of {asset.name} add up to {total}"
        if total == due:
            verdict.findings.append(f"{text}, as its transfers do")
        else:
            verdict.faults.append(f"{text}, but its transfers to {due}")
    return verdict


def _totals(replay: Replay) -> Counter[int]:
    totals = Counter[int]()
    for each in balances_of(replay.market):
        totals[each.asset] += each.balance
    return totals
