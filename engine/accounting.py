"""The money of an embedded venue, as its user sees it: decimals, where the engine counts units."""

from collections.abc import Sequence
from decimal import Decimal
from functools import cache
from typing import NamedTuple, Self

import numpy as np

from pricetime.engine import funding
from pricetime.engine.assets import Asset
from pricetime.engine.codes import FEE_ACCOUNT, UNLIMITED
from pricetime.engine.controls import Notice
from pricetime.engine.kernel import Market
from pricetime.engine.notices import FeeNotice
from pricetime.engine.records import REPORT, REPORT_WITH_FEE, Records


class Refused(ValueError):
    """A transfer or a settlement that changed nothing. `reason` is the rules' word for why."""

    def __init__(self, what: str, reason: str) -> None:
        super().__init__(what, reason)
        self.reason = reason

    def __str__(self) -> str:
        return f"{self.args[0]} was refused: {self.reason}"


class Balance(NamedTuple):
    """Fees and volume are those of the trades that had this asset as their quote."""

    account: int  # or FEE_ACCOUNT
    asset: int
    balance: Decimal
    held: Decimal  # by open orders
    credit: Decimal | None  # None if it is unlimited
    available: Decimal | None  # likewise
    deposited: Decimal  # less what was withdrawn
    fees: Decimal
    volume: Decimal

    @classmethod
    def from_units(cls, units: funding.Balance, asset: Asset) -> Self:
        credit = available = None
        if units.credit is not None:
            credit = asset.amount(units.credit)
            available = asset.amount(units.balance - units.held + units.credit)
        return cls(
            *(units.holder, units.asset, asset.amount(units.balance), asset.amount(units.held)),
            *(credit, available, asset.amount(units.deposited)),
            *(asset.amount(units.fees), asset.amount(units.volume)),
        )

    @classmethod
    def untouched(cls, account: int, number: int, asset: Asset) -> Self:
        limit = 0 if account == FEE_ACCOUNT else asset.limit("credit", asset.credit)
        credit = None if limit == UNLIMITED else limit
        return cls.from_units(funding.Balance(account, number, 0, 0, credit, 0, 0, 0), asset)


def with_fees(rows: Records, assets: Sequence[Asset]) -> Records:
    """The reports among the rows, each with the fee of the notice that follows it, or None."""

    @cache
    def read(notice: bytes) -> Decimal:
        fee = FeeNotice.read(np.frombuffer(notice, REPORT)[0])
        return assets[fee.asset - 1].amount(fee.fee)

    fees, places = np.full(len(rows), None), np.flatnonzero(rows["event"] == Notice.FEE)
    notices = rows[places]
    # Without the names of their fills, most notices are alike and need be read only once.
    FeeNotice.columns(notices, "account", "id", "trade")[:] = 0
    notices["time_ns"] = 0
    fees[places - 1] = [read(notice) for notice in notices.view("V64").tolist()]
    is_report = rows["event"] < min(Notice)
    wider = np.empty(np.count_nonzero(is_report), REPORT_WITH_FEE)
    for name in REPORT.names or ():
        wider[name] = rows[name][is_report]
    wider["fee"] = fees[is_report]
    return wider


def last_transfer_id(market: Market, holder: int) -> int:
    purses = market.memory.array("purses")[1 : market.funds.purses.count + 1]
    return int(purses["id"][purses["holder"] == holder].max(initial=0))


def is_quote(market: Market, asset: int) -> bool:
    return asset in market.memory.array("books")["quote"]


def has_own_limit(market: Market, asset: int) -> bool:
    """Whether any account has a largest balance of its own in the asset."""
    rows = market.memory.array("balances")[1 : market.funds.holdings.count + 1]
    rows = rows[(rows["asset"] == asset) & (rows["own_max_balance"] != 0)]
    return bool((rows["max_balance"].view(np.int64)[:, 1] >= 0).any())
