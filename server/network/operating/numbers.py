"""Gives accounts their numbers. Once those run out, a new account takes an idle one's."""

from collections.abc import Callable, Collection

import numpy as np

from pricetime.engine.codes import Bound, Detail
from pricetime.engine.commands import CloseAccountCommand
from pricetime.engine.kernel import Market
from pricetime.engine.records import Records, joined
from pricetime.server.network.operating.access import Access
from pricetime.server.network.operating.work import Refusal
from pricetime.server.state.directory import AccountNote, Directory

# Guests never get these last ones, so that an operator can always add some accounts.
RESERVED = 1_000
_SEARCHED_AT_ONCE = 512


class Numbers:
    def __init__(
        self, directory: Directory, market: Market, is_connected: Callable[[int], bool]
    ) -> None:
        self._directory, self._market, self._is_connected = directory, market, is_connected

    def find(
        self,
        names: Collection[str],
        access: Access,
        *,
        for_guest: bool = False,
        by_force: bool = False,
    ) -> dict[str, int]:
        """For those of the names that have none. `by_force`, a guest with orders gives way too."""
        new = [name for name in names if name not in self._directory.accounts]
        top = Bound.ACCOUNTS - (RESERVED if for_guest else 0)
        numbers = list(range(len(self._directory.names.accounts) + 1, top + 1)[: len(new)])
        # The search goes round, so the name that has had its number longest is the first to go.
        start = next(reversed(self._directory.names.former), 0)
        used = len(self._directory.names.accounts)
        for first in range(0, used, _SEARCHED_AT_ONCE):
            if len(numbers) >= len(new):
                break
            some = (start + np.arange(first, min(first + _SEARCHED_AT_ONCE, used))) % used + 1
            records = self._market.memory.array("accounts")[some]
            in_use = (records["orders"] != 0) | (records["disabled"] != 0)
            for number, funded, busy in zip(
                some.tolist(), records["has_funds"], in_use, strict=True
            ):
                name = self._directory.names.accounts[number - 1]
                if funded or name in names or access.is_claimed(name):
                    continue
                if by_force or not access.account(name) or not (busy or self._is_connected(number)):
                    numbers.append(number)
                    if len(numbers) == len(new):
                        break
        if len(numbers) < len(new):
            text = f"a venue holds at most {Bound.ACCOUNTS:,} accounts, and too few are idle"
            raise Refusal(Detail.CAPACITY, text)
        return dict(zip(new, numbers, strict=True))

    def give(self, name: str, number: int) -> Records:
        if number > len(self._directory.names.accounts):
            return self._directory.write(AccountNote(name))
        note = AccountNote(name, number, next_trade=self._market.trades + 1)
        return joined(CloseAccountCommand(account=number).pack(), self._directory.write(note))
