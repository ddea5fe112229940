"""Runs a journal's commands again: for a server that catches up, and offline for its reports."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, islice
from typing import TypeVar

import numpy as np

from pricetime.config.schema import LimitsConfig
from pricetime.engine.codes import EVERYONE, Event
from pricetime.engine.commands import DigestCommand, GetBalancesCommand
from pricetime.engine.controls import NEVER, Control
from pricetime.engine.core import Core
from pricetime.engine.funding import Balance, balances_from
from pricetime.engine.kernel import Market
from pricetime.engine.notices import DigestedNotice
from pricetime.engine.records import Records
from pricetime.server.journal import Journal, JournalError
from pricetime.server.journal.formats import NO_COMMANDS
from pricetime.server.state.directory import Directory
from pricetime.server.state.snapshots import State, load

BATCH = 16_384  # keeps an offline replay's reports small
ATTEMPTS = 10

Found = TypeVar("Found")


def prepare(commands: Records, directory: Directory) -> bool:
    """Takes in a batch's names, and blanks its queries. Says whether there were any names."""
    actions = commands["action"]
    if not len(commands) or actions.max() < Control.NOTE:
        return False
    actions[actions > int(Control.SKIP)] = Control.SKIP
    try:
        return directory.read(commands)
    except ValueError as error:
        raise JournalError(f"the journal is of no known form: {error}") from None


def despite_retention(journal: Journal, read: Callable[[int], Found]) -> Found:
    """Reads from the first position kept, and again if a running server dropped that meanwhile."""

    def oldest() -> list[int]:
        return [journal.first_position(), *(each.position for each in journal.snapshots()[-1:])]

    for _ in range(ATTEMPTS):
        before = oldest()
        try:
            return read(before[0])
        except JournalError as error:
            if oldest() == before:
                raise
            failure = error
    raise JournalError(f"{failure}, or retention drops the journal faster than it can be read")


class Replay:
    """All that a journal still holds, from its first command or else its oldest good snapshot.

    `next_seq` has the number of each account's first report here, where that is not 1. The
    directory grows as the replay goes, and always names what the latest batch refers to.
    """

    def __init__(self, journal: Journal, limits: LimitsConfig | None = None) -> None:
        self._journal = journal
        begin = partial(_earliest, journal, limits or LimitsConfig())
        self._state, self._batches = despite_retention(journal, begin)
        self._rest = NO_COMMANDS
        self.directory, self.market = self._state.directory, self._state.market
        self.start = self.position = self._state.position
        self.next_seq = {number: log.next for number, log in self._state.history.accounts.items()}

    def __iter__(self) -> Iterator[Records]:
        """`REPORT` arrays, in the order that the engine made them."""
        return (rows[rows["event"] <= int(Event.TRIGGERED)] for rows in self.receipts())

    def receipts(self, until: int = NEVER) -> Iterator[Records]:
        """Notices too, as far as that position. A later call goes on from there."""
        core = Core(self.market, None)
        while len(commands := self._take(min(BATCH, until - self.position))):
            prepare(commands, self.directory)
            receipts = core.process(commands, True)
            if self.market.outgrown:
                raise JournalError("the journal holds more live orders than fit in memory")
            if version := self.market.unknown_rules:
                text = f"the journal follows version {version} of the rules: use a newer pricetime"
                raise JournalError(text)
            self.position += len(commands)
            yield receipts

    def _take(self, most: int) -> Records:
        """Notes come only at its start, so that the same names hold for all of it."""
        while most > 0 and not len(self._rest) and (batch := self._read()) is not None:
            self._rest = batch
        notes = self._rest["action"][:most] == int(Control.NOTE)
        later = np.flatnonzero(notes[1:] & ~notes[:-1])
        commands, self._rest = np.split(self._rest, [later[0] + 1 if len(later) else most])
        return commands

    def _read(self) -> Records | None:
        try:
            return next(self._batches, None)
        except JournalError:
            if self._journal.first_position() <= self.position:
                raise
            dropped = f"retention dropped command {self.position:,} before it could be read"
            raise JournalError(f"{dropped}: try again, or raise keep_snapshots") from None


def digest_of(market: Market) -> int:
    [notice] = DigestedNotice.among(Core(market, None).process(DigestCommand().pack(), True))
    return notice.digest


def balances_of(market: Market) -> list[Balance]:
    query = GetBalancesCommand(holder=EVERYONE).pack()
    return balances_from(Core(market, None).process(query, True))


def _begun(batches: Iterator[Records]) -> Iterator[Records]:
    """So that the files are held, and a journal that cannot be read fails before any output."""
    return chain(list(islice(batches, 1)), batches)


def _earliest(
    journal: Journal, limits: LimitsConfig, first: int
) -> tuple[State, Iterator[Records]]:
    if not first:
        return State.empty(limits), _begun(journal.follow(0))
    failure = JournalError(f"the journal is kept from command {first:,}, but no snapshot is")
    for snapshot in reversed(journal.snapshots()):
        if snapshot.position >= first:
            batches = _begun(journal.follow(snapshot.position))
            try:
                return load(snapshot, limits), batches
            except JournalError as error:
                failure = error
    raise failure
