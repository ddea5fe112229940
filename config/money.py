"""An `[[assets]]` table, and the commands that give a venue the money that its tables describe."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from decimal import Decimal

from pricetime.config.accounts import AccountConfig
from pricetime.config.instruments import FEE_KEYS, InstrumentConfig
from pricetime.config.text import hint, quoted
from pricetime.config.values import UNLIMITED, Limit, Name, Table
from pricetime.engine.assets import Asset, asset_commands, credit_commands
from pricetime.engine.codes import MAX_AMOUNT
from pricetime.engine.commands import OpeningCommand
from pricetime.engine.funding import Funding, funding_commands
from pricetime.engine.records import Records, joined
from pricetime.protocol.decimals import Number, to_decimal


class AssetConfig(Table, frozen=True):
    name: Name
    unit: Decimal
    credit: Limit = Decimal(0)
    max_balance: Limit | None = None
    opening: Decimal = Decimal(0)

    def __post_init__(self) -> None:
        if self.unit <= 0:
            raise ValueError(f"unit must be above zero, such as 0.01, not {self.unit}")
        self.asset()

    def asset(self) -> Asset:
        unit = Decimal(f"{self.unit:f}")
        return Asset(unit, _limit(self.credit) or 0, _limit(self.max_balance), self.opening)


class Money:
    """A venue's assets, numbered from 1 in the order given. A mistake is a `ValueError`."""

    def __init__(self, assets: Iterable[AssetConfig]) -> None:
        self.tables = {table.name: table for table in assets}
        self.numbers = {name: number for number, name in enumerate(self.tables, 1)}
        self._assets = {self.numbers[name]: table.asset() for name, table in self.tables.items()}
        self._with_opening = [name for name, table in self.tables.items() if table.opening]

    def check(
        self, instruments: Iterable[InstrumentConfig], accounts: Iterable[AccountConfig]
    ) -> None:
        for instrument in instruments:
            if instrument.base:
                with _within(f"instruments[{instrument.symbol}]"):
                    self.instrument_commands(0, instrument)
        for account in accounts:
            if account.credit or account.max_balance or account.opening:
                with _within(f"accounts[{account.name}]"):
                    self.limit_commands(0, account)
                    self.opening_commands(0, account)

    def check_name(self, key: str, name: str) -> None:
        if name not in self.numbers:
            known = hint(name, self.numbers) if self.numbers else "add it under [[assets]]"
            raise ValueError(f"{key} names {quoted(name)}, which is not an asset: {known}")

    def units(self, name: str, amount: Number) -> int:
        """One beyond what the engine counts is held just beyond it, to be rejected."""
        units = self._asset(name).units(to_decimal(amount))
        return max(-MAX_AMOUNT - 1, min(units, MAX_AMOUNT + 1))

    def credit(self, name: str, account: AccountConfig) -> Decimal:
        return (account.credit or {}).get(name, self.tables[name].credit)

    def asset_commands(self, name: str) -> Records:
        return asset_commands(self.numbers[name], self._asset(name))

    def instrument_commands(self, number: int, instrument: InstrumentConfig) -> Records:
        funding = None
        if instrument.base and instrument.quote:
            self.check_name("base", instrument.base)
            self.check_name("quote", instrument.quote)
            funding = Funding(
                base=self.numbers[instrument.base],
                quote=self.numbers[instrument.quote],
                **{key: getattr(instrument, key) for key in FEE_KEYS},
            )
        return funding_commands(number, instrument.book_config(), funding, self._assets)

    def limit_commands(
        self, number: int, account: AccountConfig, old: AccountConfig | None = None
    ) -> Records:
        """They also clear those of the `old` limits that have gone."""
        credit, most = account.credit or {}, account.max_balance or {}
        gone = [*(old.credit or ()), *(old.max_balance or ())] if old else []
        commands = []
        for name in dict.fromkeys([*credit, *most, *gone]):
            self.check_name("credit" if name in credit else "max_balance", name)
            limits = _limit(credit.get(name)), _limit(most.get(name))
            with _of_asset(name):
                asset = self.numbers[name], self._asset(name)
                commands.append(credit_commands(number, *asset, *limits))
        return joined(*commands)

    def opening_commands(
        self, number: int, account: AccountConfig | None, only: Collection[str] | None = None
    ) -> Records:
        own, commands = (account and account.opening) or {}, []
        for name in dict.fromkeys([*self._with_opening, *own]):
            if only is None or name in only:
                self.check_name("opening", name)
                asset = self._asset(name)
                with _of_asset(name):
                    asset = replace(asset, opening=own[name]) if name in own else asset
                if units := asset.units(asset.opening):
                    opening = OpeningCommand(account=number, asset=self.numbers[name], amount=units)
                    commands.append(opening.pack())
        return joined(*commands)

    def _asset(self, name: str) -> Asset:
        return self._assets[self.numbers[name]]


def check_quotes(
    instruments: Iterable[InstrumentConfig], accounts: Iterable[AccountConfig]
) -> None:
    """A seller's proceeds cannot be refused."""
    quotes = {instrument.quote: instrument.symbol for instrument in instruments}
    for account in accounts:
        for name, most in (account.max_balance or {}).items():
            if name in quotes and most != UNLIMITED:
                raise ValueError(
                    f"accounts[{account.name}].max_balance cannot limit {name}, "
                    f"which is the quote of {quotes[name]}: take that limit off"
                )


def _limit(value: Decimal | None) -> Decimal | str | None:
    return "unlimited" if value == UNLIMITED else value


@contextmanager
def _within(table: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{table}.{error}") from None


@contextmanager
def _of_asset(name: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        key, _, cause = str(error).partition(" ")
        raise ValueError(f"{key}.{name} {cause}") from None
