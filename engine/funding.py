"""A book's assets and fees, the commands that set them, and the balances that come of them.

The message of every mistake found here begins with the setting that is wrong.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from math import ceil
from typing import NamedTuple

from pricetime.engine.assets import (
    Amount,
    Asset,
    as_decimal,
    asset_commands,
    credit_commands,
    exactly,
)
from pricetime.engine.codes import FEE_ACCOUNT, MAX_AMOUNT, UNLIMITED, WHOLE_RATE
from pricetime.engine.commands import FeesCommand, FundCommand
from pricetime.engine.controls import Notice
from pricetime.engine.notices import BalanceRow, TurnoverRow
from pricetime.engine.records import Records, joined
from pricetime.engine.settings import BookConfig

__all__ = [
    "Asset",
    "Balance",
    "Funding",
    "asset_commands",
    "balances_from",
    "credit_commands",
    "funding_commands",
]

_WHOLE_BPS = 10_000
_FINEST_BPS = Fraction(_WHOLE_BPS, WHOLE_RATE)


@dataclass(frozen=True, kw_only=True)
class Funding:
    """The assets go by their numbers. Fees are paid in the quote, and a rebate is below zero."""

    base: int
    quote: int
    maker_fee_bps: Amount = 0
    taker_fee_bps: Amount = 0
    maker_fee_per_lot: Amount = 0
    taker_fee_per_lot: Amount = 0


class Balance(NamedTuple):
    """In units. Fees and volume are those of the trades that had this asset as their quote."""

    holder: int  # an account, or FEE_ACCOUNT
    asset: int
    balance: int
    held: int
    credit: int | None  # None if it is unlimited
    deposited: int  # less what was withdrawn
    fees: int
    volume: int


def funding_commands(
    instrument: int, config: BookConfig, funding: Funding | None, assets: Mapping[int, Asset]
) -> Records:
    """They cancel the book's orders, unless it has this funding already."""
    fund, fees = FundCommand(instrument=instrument), FeesCommand(instrument=instrument)
    if funding is not None:
        base, quote = _assets(config, funding, assets)
        fund.base, fund.quote = funding.base, funding.quote
        lot = Fraction(config.lot)
        fund.lot_units = _whole("lot", lot, base, "base")
        fund.tick_value = _whole("tick times lot", Fraction(config.tick) * lot, quote, "quote")
        fees.maker_rate, fees.taker_rate = _rates(funding)
        fees.maker_per_lot, fees.taker_per_lot = _per_lot(funding, quote)
        lowest = config.min_price_tick * fund.tick_value
        _check_covered("maker", fees.maker_rate, fees.maker_per_lot, lowest, quote)
        _check_covered("taker", fees.taker_rate, fees.taker_per_lot, lowest, quote)
    return joined(fund.pack(), fees.pack())


def balances_from(rows: Records) -> list[Balance]:
    """Reads the answer to one `GetBalancesCommand`, by holder and then by asset."""
    rows = rows[rows["event"] == int(Notice.ANSWER)]
    return sorted(
        Balance(
            FEE_ACCOUNT if row.of_fees else row.account,
            *(row.asset, row.balance, row.held, None if row.credit == UNLIMITED else row.credit),
            *(more.deposited, more.fees, more.volume),
        )
        for row, more in zip(
            BalanceRow.among(rows[::2]), TurnoverRow.among(rows[1::2]), strict=True
        )
    )


def _assets(
    config: BookConfig, funding: Funding, assets: Mapping[int, Asset]
) -> tuple[Asset, Asset]:
    for name, number in (("base", funding.base), ("quote", funding.quote)):
        if isinstance(number, bool) or number not in assets:
            raise ValueError(f"{name} must be one of the venue's assets, not {number!r}")
    base, quote = assets[funding.base], assets[funding.quote]
    if funding.base == funding.quote:
        raise ValueError("base and quote must differ: name another asset as one of them")
    if quote.limit("max_balance", quote.max_balance) != UNLIMITED:
        raise ValueError("quote must be an asset without a max_balance: take that limit off")
    if config.min_price_tick < 1:
        raise ValueError(
            "min_price must be above zero where there are assets, "
            f"such as one tick ({as_decimal(Fraction(config.tick)):f})"
        )
    return base, quote


def _whole(name: str, amount: Fraction, asset: Asset, role: str) -> int:
    unit = exactly("unit", asset.unit)
    units = amount / unit
    if units.denominator != 1:
        raise ValueError(
            f"{name} ({as_decimal(amount):f}) must be a multiple of the {role} asset's unit "
            f"({as_decimal(unit):f}): a unit of {as_decimal(unit / units.denominator):f} would do"
        )
    if units > MAX_AMOUNT:
        raise ValueError(f"{name} must be at most {asset.most:f}, not {as_decimal(amount):f}")
    return units.numerator


def _rates(funding: Funding) -> tuple[int, int]:
    maker, taker = _pair(funding, "bps")
    for name, bps in (("maker_fee_bps", maker), ("taker_fee_bps", taker)):
        if bps > _WHOLE_BPS:
            raise ValueError(f"{name} must be at most {_WHOLE_BPS}, not {as_decimal(bps):f}")
        if bps % _FINEST_BPS:
            raise ValueError(
                f"{name} must be a multiple of {as_decimal(_FINEST_BPS):f}, such as "
                f"{as_decimal(ceil(bps / _FINEST_BPS) * _FINEST_BPS):f}, not {as_decimal(bps):f}"
            )
    return int(maker / _FINEST_BPS), int(taker / _FINEST_BPS)


def _per_lot(funding: Funding, quote: Asset) -> tuple[int, int]:
    _pair(funding, "per_lot")
    maker = quote.units(funding.maker_fee_per_lot, "maker_fee_per_lot")
    return maker, quote.units(funding.taker_fee_per_lot, "taker_fee_per_lot")


def _pair(funding: Funding, kind: str) -> tuple[Fraction, Fraction]:
    """The venue must never pay out more in a rebate than it takes."""
    names = f"maker_fee_{kind}", f"taker_fee_{kind}"
    maker, taker = (exactly(name, getattr(funding, name)) for name in names)
    if taker < 0:
        raise ValueError(f"{names[1]} must be 0 or more, not {as_decimal(taker):f}")
    if maker + taker < 0:
        raise ValueError(
            f"{names[0]} must be at least {as_decimal(-taker):f}, so that {names[1]} pays for "
            f"the rebate, not {as_decimal(maker):f}"
        )
    return maker, taker


def _check_covered(role: str, rate: int, per_lot: int, lowest: int, quote: Asset) -> None:
    """A seller pays its fee out of what it gets."""
    most = min(lowest - ceil(Fraction(lowest * rate, WHOLE_RATE)), MAX_AMOUNT)
    if per_lot > most:
        raise ValueError(
            f"{role}_fee_per_lot makes the fee on one lot at the lowest price more than that "
            f"lot's value ({quote.amount(lowest):f}): make it at most {quote.amount(most):f}, "
            "or raise min_price"
        )
