"""An asset, and its amounts: decimals for people, and whole units for the engine."""

from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from math import ceil
from typing import Literal, TypeAlias

from pricetime.engine.codes import AS_FOR_ALL, MAX_AMOUNT, UNLIMITED
from pricetime.engine.commands import AssetCommand, CreditCommand
from pricetime.engine.records import Records
from pricetime.engine.settings import STEP_DIGITS, digits_and_power

Amount: TypeAlias = Decimal | int | str
Limit: TypeAlias = Amount | Literal["unlimited"]

_MOST_PLACES = 200  # beyond any amount; a far larger exponent would take long to work out


def exactly(name: str, value: Amount) -> Fraction:
    """A float is refused, since it seldom is the number that was written."""
    number = None
    if isinstance(value, Decimal | int | str) and not isinstance(value, bool):
        with suppress(InvalidOperation):
            number = Decimal(value)
    if number is None or not number.is_finite() or abs(number.adjusted()) > _MOST_PLACES:
        raise ValueError(f"{name} must be a Decimal, an int or the text of a number, not {value!r}")
    return Fraction(number)


def as_decimal(number: Fraction) -> Decimal:
    """Of a number that has a finite decimal form, whatever the context's precision."""
    places = 0
    while (number * 10**places).denominator != 1:
        places += 1
    return Decimal(f"{number * 10**places}e-{places}")


@dataclass(frozen=True)
class Asset:
    unit: Amount = 1  # the smallest amount
    credit: Limit = 0  # how far below zero a balance may go
    max_balance: Limit | None = None
    opening: Amount = 0  # deposited once for every account

    def __post_init__(self) -> None:
        digits_and_power("unit", as_decimal(exactly("unit", self.unit)), STEP_DIGITS)
        self.limit("credit", self.credit)
        self.limit("max_balance", self.max_balance)
        if not 0 <= self.units(self.opening, "opening") <= MAX_AMOUNT:
            raise ValueError(f"opening must be from 0 to {self.most:f}, not {self.opening}")

    @property
    def most(self) -> Decimal:
        return self.amount(MAX_AMOUNT)

    def units(self, amount: Amount, name: str = "amount") -> int:
        """An amount between two units is refused, never rounded."""
        units = exactly(name, amount) / exactly("unit", self.unit)
        if units.denominator != 1:
            raise ValueError(
                f"{name} must be a multiple of the unit {self.amount(1):f}, "
                f"such as {self.amount(ceil(units)):f}, not {Decimal(amount):f}"
            )
        return units.numerator

    def amount(self, units: int) -> Decimal:
        """With as many places as the unit has."""
        _, figures, exponent = Decimal(self.unit).as_tuple()
        return Decimal(f"{units * int(''.join(map(str, figures)))}e{exponent}")

    def limit(self, name: str, value: Limit | None) -> int:
        """A credit or a largest balance in units, or UNLIMITED."""
        if value == "unlimited" or (value is None and name != "credit"):
            return UNLIMITED
        units = self.units(0 if value is None else value, name)
        if not 0 <= units <= MAX_AMOUNT:
            raise ValueError(f'{name} must be from 0 to {self.most:f}, or "unlimited", not {value}')
        return units


def asset_commands(number: int, asset: Asset) -> Records:
    """Opens the asset if it is the next, and sets what holds for every account."""
    credit, most = (
        asset.limit("credit", asset.credit),
        asset.limit("max_balance", asset.max_balance),
    )
    return AssetCommand(asset=number, credit=credit, max_balance=most).pack()


def credit_commands(
    account: int, number: int, asset: Asset, credit: Limit | None, max_balance: Limit | None
) -> Records:
    """One account's own limits. Where one is None, the asset's holds."""
    own_credit, own_most = (
        AS_FOR_ALL if value is None else asset.limit(name, value)
        for name, value in (("credit", credit), ("max_balance", max_balance))
    )
    return CreditCommand(
        account=account, asset=number, credit=own_credit, max_balance=own_most
    ).pack()
