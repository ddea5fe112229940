"""What moving a journal and backing one up have in common."""

from collections.abc import Iterable, Iterator
from contextlib import suppress

from pricetime.engine.records import Records
from pricetime.server.journal.base import JournalError, StoredSnapshot
from pricetime.server.journal.codec import MAX_COMMANDS


def sound_snapshots(snapshots: Iterable[StoredSnapshot], first: int) -> Iterator[tuple[int, bytes]]:
    for snapshot in snapshots:
        if snapshot.position >= first:
            with suppress(JournalError):  # a server would pass over it too
                yield snapshot.position, snapshot.read()


def appends(batches: Iterable[Records]) -> Iterator[Records]:
    """A batch that was read may hold more than one append can."""
    for commands in batches:
        for at in range(0, len(commands), MAX_COMMANDS):
            yield commands[at : at + MAX_COMMANDS]
