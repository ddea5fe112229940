"""An account's fees and transfers, as its clients are told of them."""

import numpy as np

from pricetime.engine.notices import TransferNotice
from pricetime.engine.overlay import at
from pricetime.engine.records import Records
from pricetime.protocol.decimals import Grid
from pricetime.protocol.framing import frame
from pricetime.protocol.messages import Transfer
from pricetime.server.state.directory import AssetListing
from pricetime.server.state.reports import Reports

TRANSFERS_KEPT = 1024  # an account, at least


class KeptTransfer(TransferNotice):
    """In an account's own log the account goes without saying, which makes room."""

    settled: int = at("account")
    next_seq: int = at("request")  # the report that it came before


class Amounts:
    def __init__(self, assets: list[AssetListing]) -> None:
        self._assets = assets  # the network thread's, which only grows
        self._units: dict[int, Grid] = {}

    def text(self, asset: int, units: int) -> str:
        if asset not in self._units:
            self._units[asset] = Grid(self._assets[asset - 1].unit)
        return self._units[asset].text(units)

    def fees(self, reports: Reports, start: int, end: int) -> dict[int, str]:
        """By the number of their report."""
        return {seq: self.text(asset, fee) for seq, asset, fee in reports.fees.amounts(start, end)}

    def transfers(self, reports: Reports, start: int) -> list[tuple[int, bytes]]:
        """From this one on, the frame of each, with the report that it goes before."""
        start, frames = max(start, reports.transfers.first), []
        rows = (row for part in reports.transfers.parts(start) for row in part)
        for number, kept in enumerate(map(KeptTransfer.read, rows), start):
            amount, left = (self.text(kept.asset, units) for units in (kept.amount, kept.balance))
            name = self._assets[kept.asset - 1].name
            message = Transfer(
                number, kept.cause, kept.id, name, amount, left, kept.settled, kept.time_ns
            )
            frames.append((kept.next_seq, frame([message])))
        return frames


def keep_transfer(reports: Reports, notice: Records) -> None:
    row = np.array([notice])
    kept = KeptTransfer.columns(row, "settled", "next_seq")
    kept["settled"], kept["next_seq"] = TransferNotice.read(notice).settled, reports.next
    reports.transfers.extend(row)
    reports.transfers.forget(reports.transfers.next - TRANSFERS_KEPT)
