"""What `pricetime journal export` prints."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TextIO

import numpy as np
from msgspec.structs import astuple

from pricetime.cli.admin.actions import cell
from pricetime.cli.admin.venue import TRADE_COLUMNS
from pricetime.cli.files import ReportWriter, TableWriter
from pricetime.engine.codes import FEE_ACCOUNT, Cause, Event
from pricetime.engine.notices import TransferNotice
from pricetime.engine.records import Records
from pricetime.protocol.decimals import Instrument
from pricetime.server.state.directory import Names
from pricetime.server.state.replaying import Replay, balances_of
from pricetime.server.state.trades import account_trades, grid_of

TRANSFER_COLUMNS = ("cause", "account", "id", "asset", "amount", "balance", "symbol", "time_ns")
_WORDS = {"symbol", "side", "buyer", "seller", "cause", "account", "asset"}

Rows = Iterable[Sequence[object]]


def reports(replay: Replay, stream: TextIO) -> None:
    names = replay.directory.names
    instruments: list[Instrument] = []
    writer = ReportWriter(stream, instruments, [], assets=names.assets)
    for receipts in replay.receipts():
        instruments.extend(map(Instrument, names.listings[len(instruments) :]))
        # Named afresh for each batch, since an account's number may pass to another.
        numbers, receipts["account"] = np.unique(receipts["account"], return_inverse=True)
        writer.name_accounts([_holder(number, names) for number in numbers.tolist()])
        writer.write(receipts)


def trades(replay: Replay, stream: TextIO) -> None:
    def rows(receipts: Records) -> Rows:
        fills = receipts[receipts["event"] == int(Event.FILL)]
        made = account_trades(fills[::2], fills[1::2], receipts, replay.directory.names)
        return map(astuple, made)

    _print(stream, TRADE_COLUMNS, map(rows, replay.receipts()))


def transfers(replay: Replay, stream: TextIO) -> None:
    _print(stream, TRANSFER_COLUMNS, _transfers(replay))


def _transfers(replay: Replay) -> Iterator[Rows]:
    names = replay.directory.names

    def money(asset: int, *units: int) -> tuple[object, ...]:
        listing = names.assets[asset - 1]
        return listing.name, *map(grid_of(listing.unit).value, units)

    def row(notice: TransferNotice) -> Sequence[object]:
        cause = Cause(notice.cause)
        return (
            cause.name.lower(),
            _holder(FEE_ACCOUNT if notice.of_fees else notice.account, names),
            notice.id if cause in (Cause.DEPOSIT, Cause.WITHDRAWAL) else None,
            *money(notice.asset, notice.amount, notice.balance),
            names.listings[notice.settled - 1].symbol if notice.settled else None,
            notice.time_ns,
        )

    for each in balances_of(replay.market):
        if each.balance:
            amounts = money(each.asset, each.balance, each.balance)
            yield [("brought_forward", _holder(each.holder, names), None, *amounts, None, None)]
    for receipts in replay.receipts():
        yield map(row, TransferNotice.among(receipts))


def _holder(number: int, names: Names) -> str:
    if number == FEE_ACCOUNT:
        return "(fees)"
    return names.accounts[number - 1] if 0 < number <= len(names.accounts) else ""


def _print(stream: TextIO, columns: Sequence[str], batches: Iterable[Rows]) -> None:
    table = TableWriter(stream, columns, set(columns) - _WORDS)
    for rows in batches:
        if lines := "".join(",".join(map(cell, row)) + "\n" for row in rows):
            table.write_csv(lines)
    table.finish()
