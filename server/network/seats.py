"""Each account's connections by name, whether they are connected or not, and how names lapse."""

import logging
import time
from collections import defaultdict, deque
from collections.abc import Callable
from dataclasses import dataclass, field

from pricetime.engine.codes import Bound
from pricetime.engine.commands import FreeConnectionCommand
from pricetime.engine.records import Records, joined
from pricetime.protocol.framing import ProtocolError
from pricetime.protocol.messages import TEMPORARY, Goodbye, Reason
from pricetime.server.network.connection import Connection
from pricetime.server.network.intake import Sender
from pricetime.server.network.operating.members import Member
from pricetime.server.network.pacing import Pace
from pricetime.server.state.directory import ConnectionNote, Directory

log = logging.getLogger(__name__)

# An unused name holds back its account's reports. A temporary one need only outlast a reconnect.
LAPSE_S = 30 * 86_400
TEMPORARY_LAPSE_S = 60
MAX_UNUSED_NAMES = 65_536  # of either kind, over the venue
_NUMBERS = range(1, Bound.CONNECTIONS + 1)


@dataclass(eq=False)
class Account:
    member: Member
    pace: Pace
    looking: Pace  # for the queries of temporary connections, so that a page never slows a bot
    seats: dict[str, "Seat"] = field(default_factory=dict)
    # For each of the two paces: the ring's cursor after each open query.
    queries: defaultdict[Pace, deque[int]] = field(default_factory=lambda: defaultdict(deque))


@dataclass(eq=False)
class Seat:
    """One name's session and request numbers. The unnamed connection's name is empty."""

    account: Account
    name: str
    sender: Sender
    session: int
    connection: Connection | None = None

    @property
    def query_pace(self) -> Pace:
        return self.account.looking if self.name.startswith(TEMPORARY) else self.account.pace


class Seats:
    def __init__(
        self, directory: Directory, submit: Callable[[Records], None], charges: dict[int, int]
    ) -> None:
        self._directory, self._submit, self._charges = directory, submit, charges
        self._accounts: dict[int, Account] = {}
        # By account and connection number: the latest request and the session of those that have
        # no seat in this process.
        self._stored: dict[tuple[int, int], tuple[int, int]] = {}
        # Names by when they were left, oldest first: lasting ones, and temporary ones.
        self._unused: tuple[dict[tuple[int, int], float], ...] = ({}, {})

    def take_over(self, stored: dict[tuple[int, int], tuple[int, int]]) -> None:
        """Picks up where the journal left off."""
        self._stored = stored
        for account, names in self._directory.names.connections.items():
            for number, name in names.items():
                self._unused[name.startswith(TEMPORARY)][account, number] = time.monotonic()

    def of(self, account: int) -> list[Seat]:
        return list(self._accounts[account].seats.values()) if account in self._accounts else []

    def connected(self, account: int) -> list[str]:
        return [seat.name for seat in self.of(account) if seat.connection]

    def end_connections(self, account: int, goodbye: Goodbye) -> None:
        for seat in self.of(account):
            if seat.connection:
                seat.connection.end(goodbye)

    def find(self, member: Member, name: str) -> Seat | None:
        account = self._account(member)
        if name not in account.seats:
            numbers = {
                name: n for n, name in self._directory.connection_names(member.number).items()
            }
            if name and name not in numbers:
                return None
            return self._seat(account, name, numbers.get(name, 0))
        return account.seats[name]

    def add(self, member: Member, name: str) -> Seat:
        taken = self._directory.connection_names(member.number)
        number = next((n for n in _NUMBERS if n not in taken), 0)
        if not number:
            number = self._least_missed(member.number)
            self._lapse(member.number, number)
        self._submit(self._directory.write(ConnectionNote(member.number, number, name)))
        seat = self._seat(self._account(member), name, number)
        self.occupy(seat, None)
        return seat

    def occupy(self, seat: Seat, connection: Connection | None) -> None:
        seat.connection = connection
        key = seat.sender.account, seat.sender.connection
        for unused in self._unused:  # the account's number may have been another's
            unused.pop(key, None)
        if seat.name and not connection:
            self._unused[seat.name.startswith(TEMPORARY)][key] = time.monotonic()

    def look_after(self, now_s: float) -> None:
        for unused, lapse_s in zip(self._unused, (LAPSE_S, TEMPORARY_LAPSE_S), strict=True):
            while unused:
                key, left_s = next(iter(unused.items()))
                if now_s - left_s < lapse_s and len(unused) <= MAX_UNUSED_NAMES:
                    break
                self._lapse(*key)

    def _account(self, member: Member) -> Account:
        account = self._accounts.get(member.number)
        if account is None or account.member is not member:
            for seat in self.of(member.number):  # the number was another account's
                self._store(seat)
            pace, looking = (Pace(member, self._charges, sign * member.number) for sign in (1, -1))
            account = self._accounts[member.number] = Account(member, pace, looking)
        return account

    def _seat(self, account: Account, name: str, number: int) -> Seat:
        requests, session = self._stored.pop((account.member.number, number), (0, 0))
        sender = Sender(account.pace, number, requests + 1)
        account.seats[name] = Seat(account, name, sender, session)
        return account.seats[name]

    def _store(self, seat: Seat) -> None:
        """A number's requests never start again, so no automatic id is made twice."""
        sender = seat.account.seats.pop(seat.name).sender
        self._stored[sender.account, sender.connection] = sender.next_request - 1, 0

    def _least_missed(self, account: int) -> int:
        for unused in reversed(self._unused):
            if keys := [(account, n) for n in _NUMBERS if (account, n) in unused]:
                return min(keys, key=unused.__getitem__)[1]
        text = f"the account has {len(_NUMBERS)} named connections already"
        raise ProtocolError(Reason.BUSY, text)

    def _lapse(self, account: int, number: int) -> None:
        for unused in self._unused:
            unused.pop((account, number), None)
        for seat in self.of(account):
            if seat.sender.connection == number:
                self._store(seat)
        if name := self._directory.connection_names(account).get(number):
            log.debug("the name %s has lapsed", name)
            self._stored[account, number] = self._stored.get((account, number), (0, 0))[0], 0
            note = self._directory.write(ConnectionNote(account, number, ""))
            self._submit(
                joined(FreeConnectionCommand(account=account, connection=number).pack(), note)
            )
