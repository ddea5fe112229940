"""Changes accounts, instruments and assets: all that is asked, or nothing.

An operator's request, a reload and a server's start all come here with what they would change.
"""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from pricetime.config import ConfigError, load_config
from pricetime.config.money import AssetConfig, Money, check_quotes
from pricetime.config.schema import AccountConfig, Config, InstrumentConfig
from pricetime.engine.codes import Bound
from pricetime.engine.commands import ClearAccountCommand
from pricetime.engine.kernel import Market
from pricetime.engine.records import Records, joined
from pricetime.engine.settings import AccountLimits, account_commands
from pricetime.server.network.operating.access import OPERATOR, Access
from pricetime.server.network.operating.entries import Draft, Entries
from pricetime.server.network.operating.instruments import Instruments
from pricetime.server.network.operating.members import Members
from pricetime.server.network.operating.numbers import Numbers
from pricetime.server.network.operating.timetable import Timetables
from pricetime.server.state.directory import AssetListing, AssetNote, Directory, KeyNote

log = logging.getLogger(__name__)


@dataclass
class Changes:
    assets: Sequence[Draft[AssetConfig]] = ()
    instruments: Sequence[Draft[InstrumentConfig]] = ()
    accounts: Sequence[Draft[AccountConfig]] = ()


class Setup:
    def __init__(
        self,
        config: Config,
        directory: Directory,
        market: Market,
        members: Members,
        numbers: Numbers,
    ) -> None:
        self._directory, self._market = directory, market
        self._members, self._numbers = members, numbers
        self.assets = Entries(directory, "assets", AssetConfig, "name")
        self.accounts = Entries(directory, "accounts", AccountConfig, "name")
        self.instruments = Instruments(directory, market)
        self.config, self.access = config, Access(config, directory, self.accounts)
        self.money = Money(())
        self.revision = 0  # rises with each change

    def check_steps(self, config: Config) -> None:
        """What can be told of a configuration before the journal has been read to its end."""
        for instrument in config.instruments:
            self.instruments.check_steps(instrument, "configuration")
        for asset in config.assets:
            self._check_unit(asset)

    def keep(self, config: Config) -> None:
        """For a follower, which applies it when it takes over."""
        self.check_steps(config)
        self.access, self.config = Access(config, self._directory, self.accounts), config

    def configure(self, config: Config) -> list[Records]:
        """Applies what this configuration has changed, and ends the accounts that it leaves out."""
        access, listed = Access(config, self._directory, self.accounts), self._directory.instruments
        instruments = config.instruments
        # A venue that is started once without its configuration should not gain the demo one.
        if instruments == load_config().instruments and listed:
            instruments = tuple(each for each in instruments if each.symbol in listed)
        symbols = {each.symbol for each in instruments}
        if unknown := Timetables(config).named.keys() - symbols - listed.keys():
            raise ConfigError(f"a schedule names {min(unknown)}, which is not an instrument")
        changes = Changes(
            list(self.assets.filed(config.assets)),
            [
                *self.instruments.entries.filed(instruments),
                *(draft for draft in self.instruments.unrecorded() if draft.name not in symbols),
            ],
            list(self.accounts.filed(config.accounts)),
        )
        batches = self.apply(changes, access)
        self.config = config
        batches += self._forget_unlisted()
        self._members.follow(self._members.numbers(), access)
        return batches

    def apply(self, changes: Changes, access: Access | None = None) -> list[Records]:
        """Raises `ConfigError` or `Refusal` before it changes anything."""
        access = access or self.access
        money = self._check(changes)
        numbers = self._numbers.find([draft.name for draft in changes.accounts], access)
        self.access, self.money = access, money
        self.revision += 1

        batches = [self._list_asset(draft.table) for draft in changes.assets]
        batches += [self.instruments.write(draft, money) for draft in changes.instruments]
        batches += [
            self._write_account(draft, numbers.get(draft.name)) for draft in changes.accounts
        ]
        batches += self._open_balances([draft.name for draft in changes.assets])
        batches += map(self.assets.write, changes.assets)
        self._members.follow(
            (self._directory.accounts[name] for name, *_ in changes.accounts), access
        )
        return batches

    def open_account(
        self, name: str, *, for_guest: bool = False, by_force: bool = False
    ) -> Records:
        """For a name that may log in without a table of its own."""
        numbers = self._numbers.find([name], self.access, for_guest=for_guest, by_force=by_force)
        commands = self._give(name, numbers[name])
        if self.money.numbers:
            return joined(commands, self.money.opening_commands(numbers[name], None))
        return commands

    def replace_key(self, token_hash: str) -> Records:
        commands = self._directory.write(KeyNote(token_hash))
        self._members.follow([self._directory.accounts[OPERATOR]], self.access)
        return commands

    def _check(self, changes: Changes) -> Money:
        money = self.money
        if changes.assets or len(money.numbers) != len(self._directory.assets):
            money = self._money_with(changes.assets)
        self.instruments.check(changes.instruments)
        instruments = {draft.name: draft.table for draft in changes.instruments}
        accounts = {draft.name: draft.table for draft in changes.accounts}
        if not changes.assets:
            money.check(instruments.values(), accounts.values())
        if money.numbers:
            instruments = self.instruments.entries.tables() | instruments
            accounts = self.accounts.tables() | accounts if changes.instruments else accounts
            check_quotes(instruments.values(), accounts.values())
        if changes.assets:
            money.check(instruments.values(), accounts.values())
        return money

    def _money_with(self, drafts: Sequence[Draft[AssetConfig]]) -> Money:
        for draft in drafts:
            self._check_unit(draft.table)
        # A crash may have cut a listing short, before its entry.
        assets = {
            name: AssetConfig(name, Decimal(each.unit))
            for name, each in self._directory.assets.items()
        }
        assets |= self.assets.tables() | {draft.name: draft.table for draft in drafts}
        if len(assets) > Bound.ASSETS:
            raise ConfigError(f"a venue holds at most {Bound.ASSETS:,} assets")
        return Money(assets.values())

    def _check_unit(self, asset: AssetConfig) -> None:
        stored = self._directory.assets.get(asset.name)
        if stored and asset.unit != Decimal(stored.unit):
            raise ConfigError(
                f"{asset.name} has unit {asset.unit:f} in the configuration but {stored.unit} in "
                "the journal, and a unit cannot change: put it back, or list a new asset"
            )

    def _list_asset(self, asset: AssetConfig) -> Records:
        commands = self.money.asset_commands(asset.name)
        if asset.name in self._directory.assets:
            return commands
        listing = AssetListing(self.money.numbers[asset.name], asset.name, f"{asset.unit:f}")
        return joined(commands, self._directory.write(AssetNote(listing)))

    def _open_balances(self, assets: list[str]) -> Iterator[Records]:
        """In those of these assets that are new."""
        if new := [name for name in assets if name not in self.assets.stored]:
            for name, number in self._directory.accounts.items():
                if account := self.access.account(name):
                    yield self.money.opening_commands(number, account, new)

    def _write_account(self, draft: Draft[AccountConfig], new_number: int | None) -> Records:
        name, entry, account = draft
        commands = [self._give(name, new_number)] if new_number else []
        number, old = self._directory.accounts[name], self.accounts.table(name)
        commands.append(self._limit_commands(number, account, old))
        returns = old and self.accounts.stored[name].removed  # assets may have come meanwhile
        is_new = new_number or returns or (not old and (entry.filed or account.token_hash))
        if entry.removed or account.read_only:  # it could no longer cancel them itself
            commands.append(ClearAccountCommand(account=number).pack())
        if is_new and not entry.removed:
            commands.append(self.money.opening_commands(number, account))
        return joined(*commands, self.accounts.write(draft))

    def _limit_commands(
        self, number: int, account: AccountConfig, old: AccountConfig | None
    ) -> Records:
        limits = account_commands(number, account.limits())
        return joined(limits, self.money.limit_commands(number, account, old))

    def _give(self, name: str, number: int) -> Records:
        if number <= len(self._directory.accounts):
            self._members.forget(number)
        return self._numbers.give(name, number)

    def _forget_unlisted(self) -> Iterator[Records]:
        """What an operator has changed is kept, in case the account is listed again."""
        numbers, stored = self._directory.accounts, self.accounts.stored
        for name, entry in list(stored.items()):
            if (
                name not in self.access.listed
                and entry.settings == entry.filed
                and not entry.removed
            ):
                old = self.accounts.table(name)
                limits = self._limit_commands(numbers[name], AccountConfig(name), old)
                yield joined(limits, self.accounts.drop(name))

        names = self._directory.names.accounts
        records = self._market.memory.array("accounts")[: len(names) + 1]
        for number in np.flatnonzero(records["guarded"]).tolist():
            if number and names[number - 1] not in self.accounts.stored:
                yield account_commands(number, AccountLimits())
        # A member's orders may be on their way to the engine.
        for number in sorted(
            {*np.flatnonzero(records["orders"]).tolist(), *self._members.numbers()}
        ):
            if number and not self.access.account(names[number - 1]):
                if count := int(records["orders"][number]):
                    log.info("%s is no longer an account: %d orders end", names[number - 1], count)
                yield ClearAccountCommand(account=number).pack()
