"""Copies a journal, which a server may be writing, into a new data folder."""

import os
from contextlib import ExitStack
from itertools import chain, islice
from pathlib import Path

from msgspec.structs import replace

from pricetime.config.schema import JournalConfig
from pricetime.engine.records import Records
from pricetime.server.journal import files, formats
from pricetime.server.journal.base import Journal, JournalError
from pricetime.server.journal.copying import appends, sound_snapshots
from pricetime.server.journal.local.folder import End, Folder, segment_header
from pricetime.server.journal.local.journal import LOCK, UNFINISHED, lock_folder
from pricetime.server.journal.local.writer import SegmentWriter


def back_up(source: Journal, first: int, path: Path, config: JournalConfig, ending: Records) -> int:
    """Copies all from `first` on, and adds `ending`. Gives the position where the source ended.

    Nothing opens the folder until it is whole, and an unfinished one is begun again.
    """
    with ExitStack() as held, files.attempt(f"write {path}"):
        folder, mark = _claim(path, held), os.urandom(8)
        batches = source.follow(first)
        snapshots = source.snapshots()  # before the commands, so that none lies beyond their end
        begun = list(islice(batches, 1))  # which holds the files against retention
        for position, state in sound_snapshots(snapshots, first):
            header = formats.snapshot_header(mark, position, [state])
            files.write_whole(folder.snapshot(position), [header, state])
        if first and not folder.snapshots():
            raise JournalError("the journal has neither its first commands nor a sound snapshot")
        files.write_whole(folder.segment(first), [segment_header(mark, first)])
        folder.end = End(segment=first, position=first)
        writer = SegmentWriter(folder, mark, replace(config, sync="always"))
        held.callback(writer.release)
        for commands in appends(chain(begun, batches, [ending])):
            writer.append(commands)
        writer.seal()
        (path / UNFINISHED).unlink()
        files.sync_folder(path)
        return writer.position - len(ending)


def _claim(path: Path, held: ExitStack) -> Folder:
    def check_unused() -> None:
        names = {each.name for each in path.iterdir()} - {LOCK, "lost+found"}
        if names and UNFINISHED not in names:
            raise JournalError(f"{path} is not empty: name a new folder")

    files.make_folder(path)
    check_unused()  # before the lock too, which would leave a file among somebody else's
    lock_folder(path, held)
    check_unused()
    with files.opened(path / UNFINISHED, os.O_WRONLY | os.O_CREAT):
        files.sync_folder(path)
    folder = Folder(path)
    for left in (
        *map(folder.segment, folder.segments()),
        *map(folder.snapshot, folder.snapshots()),
    ):
        left.unlink()
    return folder
