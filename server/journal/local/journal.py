"""The journal in a folder on this machine."""

import fcntl
import logging
import os
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from itertools import pairwise
from pathlib import Path

from pricetime.config.schema import JournalConfig
from pricetime.engine.records import Records
from pricetime.server.journal import files, formats
from pricetime.server.journal.base import Journal, JournalError, StoredSnapshot
from pricetime.server.journal.files import attempt
from pricetime.server.journal.local.folder import Folder, segment_header
from pricetime.server.journal.local.writer import SegmentWriter

log = logging.getLogger(__name__)

LOCK = "lock"
MOVED = "moved"
UNFINISHED = "unfinished"
# Segments that a tool holds open. Some systems allow a process only 256 files.
OPEN_AHEAD = 128


def lock_folder(path: Path, held: ExitStack) -> None:
    """The kernel lets go when the process ends, however it ends, so no lock is ever stale."""
    with attempt(f"lock {path}"):
        fd = held.enter_context(files.opened(path / LOCK, os.O_RDWR | os.O_CREAT))
        try:
            fcntl.flock(fd, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise JournalError(f"{path} is in use by a running server") from None


def settle_folder(folder: Folder) -> None:
    """A killed server's last write may be in memory only, and nothing may be built on that."""
    with files.opened(folder.segment(folder.segments()[-1]), os.O_RDWR) as fd:
        files.sync(fd)
        if hasattr(os, "posix_fadvise"):  # a failed sync leaves pages cached that are on no disk
            os.posix_fadvise(fd, 0, 0, os.POSIX_FADV_DONTNEED)
    files.sync_folder(folder.path)


class LocalJournal(Journal):
    def __init__(self, path: Path, config: JournalConfig, *, read_only: bool = False) -> None:
        self.folder = Folder(path)
        self._config = config
        self._read_only = read_only
        self._writer: SegmentWriter | None = None
        self._damaged_snapshots: set[int] = set()
        self._refusal: str | None = None  # once set, nothing more is written
        self._writing = threading.Lock()
        self._saving = threading.Lock()
        with attempt(f"read {path}"):
            if (path / UNFINISHED).exists():
                raise JournalError(f"{path} is a backup that was never finished: make it again")
        with ExitStack() as held:
            if not read_only:
                with attempt(f"use {path} for data"):
                    self._take(held)
            self.mark = self.folder.mark()
            self._held = held.pop_all()

    def _take(self, held: ExitStack) -> None:
        path = self.folder.path
        files.make_folder(path)
        lock_folder(path, held)
        if (path / MOVED).exists():
            target = (path / MOVED).read_text(errors="replace").strip()
            raise JournalError(f"{path} was moved to {target}: serve that with --journal")
        for pattern in ("*.journal", "*.snapshot"):
            for draft in path.glob(pattern + files.TEMPORARY):
                draft.unlink()
        if self.folder.segments():
            settle_folder(self.folder)
        elif not self.folder.snapshots():
            files.write_whole(self.folder.segment(0), [segment_header(os.urandom(8), 0)])

    def snapshots(self) -> Sequence[StoredSnapshot]:
        return [
            StoredSnapshot(str(self.folder.snapshot(at)), at, partial(self._read_snapshot, at))
            for at in reversed(self.folder.snapshots())
        ]

    def _read_snapshot(self, position: int) -> bytes:
        try:
            return self.folder.read_snapshot(self.mark, position)
        except JournalError:
            self._damaged_snapshots.add(position)
            raise

    def first_position(self) -> int:
        return min(self.folder.segments(), default=0)

    def follow(self, position: int) -> Iterator[Records]:
        for commands in self.folder.read(self.mark, position, OPEN_AHEAD * self._read_only):
            self.check()
            yield commands
        if self._read_only:
            return
        end = self.folder.end
        path = self.folder.segment(end.segment)
        if end.torn_bytes:
            text = "%s, offset %d: trimmed %d bytes of an unfinished write"
            log.warning(text, path, end.offset, end.torn_bytes)
        with self._writing, attempt(f"write {path}"):
            self.check()
            self._writer = SegmentWriter(self.folder, self.mark, self._config)

    def append(self, commands: Records) -> None:
        with self._writing:
            if self._refusal or not self._writer:
                raise JournalError(self._refusal or f"{self.folder.path} is not open for writing")
            try:
                self._writer.append(commands)
            except OSError as error:
                raise self._fail(self._writer, error) from error

    def _fail(self, writer: SegmentWriter, error: OSError) -> JournalError:
        """A sync that failed may succeed if tried again, with the data lost: so it never is."""
        self._refusal = f"cannot write {self.folder.segment(writer.segment)}: {error.strerror}"
        return JournalError(self._refusal)

    def save_snapshot(self, position: int, parts: Sequence[bytes | memoryview]) -> None:
        path = self.folder.snapshot(position)
        with self._saving:
            self._settle(position)
            with attempt(f"write {path}"):
                header = formats.snapshot_header(self.mark, position, parts)
                files.write_whole(path, [header, *parts])
            self._damaged_snapshots.discard(position)
            with attempt(f"drop old files from {self.folder.path}"):
                self._drop_old_files()

    def _settle(self, position: int) -> None:
        """A snapshot must never outlast the commands that led to it."""
        with self._writing:
            self.check()
            writer = self._writer
            if self._read_only or position > (writer or self.folder.end).position:
                raise JournalError(f"{self.folder.path} cannot take a snapshot at {position}")
            if writer:
                try:
                    writer.settle()
                except OSError as error:
                    raise self._fail(writer, error) from error

    def _drop_old_files(self) -> None:
        snapshots, segments = self.folder.snapshots(), self.folder.segments()
        sound = set(snapshots) - self._damaged_snapshots
        first_snapshot, first_command = formats.retention(sound, self._config.keep_snapshots)
        for position in snapshots:
            if position < first_snapshot:
                self.folder.snapshot(position).unlink()
        for start, end in pairwise(segments):
            if end <= first_command:
                self.folder.segment(start).unlink()
                files.sync_folder(self.folder.path)  # oldest first, so a crash leaves no hole

    def check(self) -> None:
        if self._refusal:
            raise JournalError(self._refusal)

    def close(self) -> None:
        with self._saving, self._writing, self._held:
            writer, self._writer = self._writer, None
            sound, self._refusal = not self._refusal, f"{self.folder.path} is closed"
            if writer:
                self._held.callback(writer.release)
                if sound:
                    with attempt(f"write {self.folder.segment(writer.segment)}"):
                        writer.seal()
