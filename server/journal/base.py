"""All that the server knows about where its commands are kept."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from pricetime.engine.records import Records


class JournalError(Exception):
    """The journal cannot be read or written. The message is one line, for the operator."""


class Deposed(JournalError):
    """Another server has taken over the journal, so this one may acknowledge nothing more."""


@dataclass(frozen=True)
class StoredSnapshot:
    name: str  # for messages
    position: int
    read: Callable[[], bytes]  # the parts as saved, joined; raises JournalError if damaged


class Journal(ABC):
    """An ordered log of commands. A position is the number of commands before a point in it.

    A server picks a snapshot, follows the log from there to its end, and only then appends.
    """

    replicated = False  # whether other servers may be following
    lag = 0  # records in the log that `follow` has yet to give

    @abstractmethod
    def snapshots(self) -> Sequence[StoredSnapshot]:
        """Newest first."""

    def first_position(self) -> int:
        """Where the commands that retention has kept begin."""
        return 0

    @abstractmethod
    def follow(self, position: int) -> Iterator[Records]:
        """Gives every command from `position`, in writable batches, until this is the only writer.

        While another server writes, it goes on, with an empty batch whenever a fifth of a second
        passes without news. A journal opened to read never becomes the writer: a local one ends
        at the last command, and a replicated one goes on for ever.
        """

    @abstractmethod
    def append(self, commands: Records) -> None:
        """Returns once the commands are durable. One thread calls it; it keeps no reference."""

    @abstractmethod
    def save_snapshot(self, position: int, parts: Sequence[bytes | memoryview]) -> None:
        """Stores a snapshot whole or not at all, then drops what retention no longer needs.

        It is called from a thread of its own while appends go on.
        """

    def check(self) -> None:  # noqa: B027
        """Raises what went wrong in the background. It is called often, and never blocks."""

    def trouble(self) -> str | None:
        """Why this server may be behind the log, or unable to write it, for now. Never blocks."""
        return None

    def vouch(self) -> None:  # noqa: B027
        """Says that the server's threads all run. One that stops saying so resigns."""

    def resign(self) -> None:  # noqa: B027
        """Leaves a replicated log to the other servers. Never blocks.

        From then on `check`, `append` and `follow` raise Deposed.
        """

    @abstractmethod
    def close(self) -> None:
        """Any thread may call it, and a call that is waiting then raises JournalError."""
