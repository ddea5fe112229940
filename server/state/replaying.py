"""Runs a journal's commands again: for a server that catches up, and offline for its reports."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, islice
from typing import TypeVar

from pricetime.config.schema import LimitsConfig
from pricetime.engine.codes import Detail, Event, Side
from pricetime.engine.controls import Control
from pricetime.engine.core import Core
from pricetime.engine.records import Records
from pricetime.server.journal import Journal, JournalError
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
        self.directory = self._state.directory
        self.start = self.position = self._state.position
        self.next_seq = {number: log.next for number, log in self._state.history.accounts.items()}

    def __iter__(self) -> Iterator[Records]:
        """`REPORT` arrays, in the order that the engine made them."""
        core = Core(self._state.market, None)
        for commands in self._commands():
            prepare(commands, self.directory)
            for start in range(0, len(commands), BATCH):
                receipts = core.process(commands[start : start + BATCH], True)
                if self._state.market.outgrown:
                    raise JournalError("the journal holds more live orders than limits.max_orders")
                yield receipts[receipts["event"] <= int(Event.TRIGGERED)]
            self.position += len(commands)

    def _commands(self) -> Iterator[Records]:
        try:
            yield from self._batches
        except JournalError:
            if self._journal.first_position() <= self.position:
                raise
            dropped = f"retention dropped command {self.position:,} before it could be read"
            raise JournalError(f"{dropped}: try again, or raise keep_snapshots") from None


def trades_among(reports: Records) -> Records:
    """One row a trade: the taker's fill, or in an auction the seller's."""
    fills = reports[reports["event"] == int(Event.FILL)]
    sold_in_auction = (fills["detail"] == int(Detail.AUCTION)) & (fills["side"] == int(Side.SELL))
    trades: Records = fills[(fills["detail"] == int(Detail.TAKER)) | sold_in_auction]
    return trades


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
