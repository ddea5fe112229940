"""The numbers that stand for an order file's symbols, assets and accounts."""

import re
from collections.abc import Callable, Iterable

from pricetime.config.schema import NAME_PATTERN, NAME_RULE
from pricetime.config.text import DAMAGE, DAMAGED, composed
from pricetime.engine.codes import NO_SUCH_INSTRUMENT, Bound

DEFAULT_ACCOUNT = "default"
FEES = "(fees)"


class Names:
    """Numbers names from 1. Letter case matters only between names that differ in nothing else."""

    def __init__(self, names: Iterable[str]) -> None:
        self.names = [""]
        self._exact: dict[str, int] = {}
        self._caseless: dict[str, int] = {}
        for name in names:
            self._add(name)

    def _add(self, name: str) -> int:
        number = self._exact[name] = len(self.names)
        self._caseless[name.casefold()] = 0 if name.casefold() in self._caseless else number
        self.names.append(name)
        return number

    def _find(self, name: str) -> int | None:
        number = self._exact.get(name) or self._caseless.get(name.casefold())
        if number == 0:
            raise ValueError("matches several names that differ only in letter case")
        return number


class Symbols(Names):
    """With `list_symbol`, it lists those that it does not know."""

    list_symbol: Callable[[str], None] | None = None

    def read(self, name: str) -> int:
        if DAMAGED in name:
            raise ValueError(DAMAGE)
        if not name:
            return 0
        if number := self._find(name := composed(name)):
            return number
        has_room = len(self.names) <= Bound.INSTRUMENTS
        if not (self.list_symbol and has_room and re.match(NAME_PATTERN, name)):
            return NO_SUCH_INSTRUMENT
        self.list_symbol(name)
        return self._add(name)


class Assets(Names):
    def read(self, name: str) -> int:
        """Zero for one that there is not, which the venue rejects."""
        if DAMAGED in name:
            raise ValueError(DAMAGE)
        return self._find(composed(name)) or 0


class Accounts(Names):
    """Takes in each new account that the file names."""

    def read(self, name: str) -> int:
        name = composed(name) or DEFAULT_ACCOUNT
        if number := self._find(name):
            return number
        if name.lower() == FEES:
            name = FEES
        elif not re.match(NAME_PATTERN, name):
            raise ValueError(f"is not {NAME_RULE}")
        if len(self.names) > Bound.ACCOUNTS:
            raise ValueError(f"is one account more than the {Bound.ACCOUNTS:d} that a venue holds")
        return self._add(name)


class Sender(Names):
    """The one account of a connection, which its records leave at zero."""

    def read(self, name: str) -> int:
        if name and not self._find(composed(name)):
            raise ValueError(f"is not {self.names[1]}, the account that is sending")
        return 0
