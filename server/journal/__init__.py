"""Where commands are kept: nowhere, in a folder, or in a replicated stream."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from pricetime.config.schema import JournalConfig
from pricetime.engine.records import Records
from pricetime.server.journal.base import Deposed, Journal, JournalError, StoredSnapshot
from pricetime.server.journal.local.journal import MOVED, LocalJournal

__all__ = ["Deposed", "Journal", "JournalError", "StoredSnapshot", "open_journal"]


class NoJournal(Journal):
    """For a venue that ends with its process."""

    def snapshots(self) -> Sequence[StoredSnapshot]:
        return ()

    def follow(self, position: int) -> Iterator[Records]:
        return iter(())

    def append(self, commands: Records) -> None:
        pass

    def save_snapshot(self, position: int, parts: Sequence[bytes | memoryview]) -> None:
        pass

    def close(self) -> None:
        pass


def open_journal(
    config: JournalConfig, *, read_only: bool = False, to_present: bool = False
) -> Journal:
    """A URL wins over a folder, which an image may name by default.

    With `to_present`, a reader of a replicated journal ends as a reader of a local one does.
    """
    if config.url:
        if config.data and not read_only:
            _check_moved(Path(config.data))
        try:
            from pricetime.server.journal.nats.journal import ReplicatedJournal
        except ModuleNotFoundError as error:
            raise JournalError(
                f"{error.name} is missing: install pricetime with its 'nats' extra, "
                'as in pip install ".[nats]"'
            ) from error
        return ReplicatedJournal(config, read_only=read_only, to_present=to_present)
    if config.data:
        return LocalJournal(Path(config.data), config, read_only=read_only)
    return NoJournal()


def _check_moved(folder: Path) -> None:
    if any(folder.glob("*.journal")) and not (folder / MOVED).exists():
        raise JournalError(
            f"{folder} holds a journal that would be left behind: "
            "move it with `pricetime journal move`, or name only one of the two"
        )
