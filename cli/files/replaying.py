"""The venue that a configuration describes, for a replay to run an order file through."""

from collections.abc import Iterator, Sequence

import numpy as np
from msgspec.structs import replace

from pricetime.cli.files.names import DEFAULT_ACCOUNT, FEES
from pricetime.config import Config
from pricetime.config.money import Money
from pricetime.config.schema import InstrumentConfig
from pricetime.engine.codes import EVERYONE, FEE_ACCOUNT, PHASE_ACTIONS, Action, Bound
from pricetime.engine.commands import GetBalancesCommand
from pricetime.engine.core import Core
from pricetime.engine.funding import balances_from
from pricetime.engine.kernel import Market
from pricetime.engine.records import Records
from pricetime.engine.settings import account_commands, book_commands, rules_commands
from pricetime.protocol.decimals import Grid, Instrument

BALANCE_COLUMNS = ("account", "asset", "balance", "held")
_OF_THE_VENUE = (*PHASE_ACTIONS.values(), Action.SETTLE, Action.TIME)


class Replay:
    def __init__(self, config: Config) -> None:
        self.instruments: list[Instrument] = []
        self.units = {asset.name: Grid(asset.unit, "unit") for asset in config.assets}
        self._config = config
        self._money = Money(config.assets)
        self._has_opened = np.zeros(Bound.ACCOUNTS + 1, bool)
        self._has_opened[: len(config.accounts) + 1] = True
        self._core = Core(Market(config.limits.max_orders, Bound.INSTRUMENTS), None)
        self._run(rules_commands())
        for name in self.units:
            self._run(self._money.asset_commands(name))
        for each in config.instruments:
            self._list(each)
        for number, account in enumerate(config.accounts, 1):
            self._run(account_commands(number, account.limits()))
            self._run(self._money.limit_commands(number, account))
            self._run(self._money.opening_commands(number, account))

    def list_symbol(self, symbol: str) -> None:
        self._list(replace(self._config.instruments[0], symbol=symbol))

    def process(self, commands: Records, accounts: Sequence[str]) -> Iterator[Records]:
        """Reports, with fees among them. `accounts` are the names, by number."""
        done = 0
        for place in self._first_rows(commands, accounts) if self.units else ():
            yield self._run(commands[done:place])
            number, done = int(commands["account"][place]), place
            self._run(self._money.opening_commands(number, None))
            self._has_opened[number] = True
        yield self._run(commands[done:])

    def balances(self, accounts: Sequence[str]) -> Iterator[tuple[str, ...]]:
        assets = list(self.units.items())
        for each in balances_from(self._run(GetBalancesCommand(holder=EVERYONE).pack())):
            if each.balance or each.held:
                holder = FEES if each.holder == FEE_ACCOUNT else accounts[each.holder]
                asset, unit = assets[each.asset - 1]
                yield holder, asset, unit.text(each.balance), unit.text(each.held)

    def _first_rows(self, commands: Records, accounts: Sequence[str]) -> list[int]:
        """Where accounts are made. Not sooner, or a settlement would turn their openings too."""
        places = np.flatnonzero(~self._has_opened[commands["account"]])
        firsts: dict[int, int] = {}
        for place, (number, action) in zip(
            places.tolist(), commands[places][["account", "action"]].tolist(), strict=True
        ):
            is_nobodys = accounts[number] == DEFAULT_ACCOUNT and action in _OF_THE_VENUE
            if not is_nobodys and accounts[number] != FEES:
                firsts.setdefault(number, place)
        return list(firsts.values())

    def _list(self, instrument: InstrumentConfig) -> None:
        number = len(self.instruments) + 1
        self._run(book_commands(number, instrument.book_config()))
        self._run(self._money.instrument_commands(number, instrument))
        self.instruments.append(Instrument(instrument.listing(number)))

    def _run(self, commands: Records) -> Records:
        return self._core.process(commands, True)
