"""The accounts that have logged in, as the order port sees them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from pricetime.config.schema import AccountConfig
from pricetime.protocol.messages import Goodbye, Reason
from pricetime.server.network.operating.access import Access

REMOVED = Goodbye(Reason.BAD_LOGIN, "this account has been removed")
NEW_TOKEN = Goodbye(Reason.BAD_LOGIN, "this account's token has been replaced")


@dataclass(eq=False)
class Member:
    """One account. A change shows in the same object, until its number goes to another name."""

    number: int
    name: str
    operator: bool = False  # may change things
    reader: bool = False  # may look at every account; unless it is an operator, it may not trade
    requests_per_s: int | None = None
    token_hash: str | None = None  # what its connections logged in under

    def follow(self, account: AccountConfig) -> None:
        self.operator = account.operator and not account.read_only
        self.reader = account.operator or account.read_only
        self.requests_per_s, self.token_hash = account.max_requests_per_s, account.token_hash


class Members:
    def __init__(self, end_connections: Callable[[int, Goodbye], None]) -> None:
        self._end_connections = end_connections
        self._by_number: dict[int, Member] = {}
        self._leaving: dict[int, Goodbye] = {}

    def numbers(self) -> list[int]:
        return list(self._by_number)

    def admit(self, number: int, account: AccountConfig) -> Member:
        member = self._by_number.setdefault(number, Member(number, account.name))
        member.follow(account)
        return member

    def forget(self, number: int) -> None:
        """Its number goes to another name."""
        self._by_number.pop(number, None)
        self._leaving[number] = REMOVED

    def follow(self, numbers: Iterable[int], access: Access) -> None:
        """After these accounts may have changed."""
        for member in filter(None, map(self._by_number.get, numbers)):
            account = access.account(member.name)
            if account is None:
                self._leaving[member.number] = REMOVED
                continue
            if account.token_hash != member.token_hash:
                self._leaving[member.number] = NEW_TOKEN
            member.follow(account)

    def see_off(self) -> None:
        """Once a change's commands are submitted, so that its reports come before the goodbye."""
        while self._leaving:
            self._end_connections(*self._leaving.popitem())
