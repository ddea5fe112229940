"""Appends to a data folder's newest segment, and has the next one ready in time.

Syncing a write into blocks that exist already touches no metadata, so segments are filled with
zeros beforehand. They start small and grow with the traffic, so that an idle venue stays small.
"""

import os
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress

from pricetime.config.schema import JournalConfig
from pricetime.engine.records import Records
from pricetime.server.journal import files
from pricetime.server.journal.folder import SEGMENT_HEADER_BYTES, Folder, segment_header
from pricetime.server.journal.formats import Encoder, Kind

# Thousands of single orders, yet written in a millisecond or two at each start.
FIRST_ROOM_BYTES = 1 << 18
GROWTH = 4
# Zeros take the disk from appends, so they go slowly. Traffic that outruns them comes in large
# appends, which gain nothing from them.
ZEROS_STEP_BYTES = 1 << 16
ZEROS_PAUSE_S = 0.02
_COMMANDS = Kind.COMMANDS.value


class SegmentWriter:
    """Takes over where reading the folder ended. After any OSError it must only be released."""

    def __init__(self, folder: Folder, mark: bytes, config: JournalConfig) -> None:
        end = folder.end
        self._folder = folder
        self._encoder = Encoder(mark)
        self._syncs = config.sync == "always"
        self._segment_bytes = config.segment_mb << 20
        self._spare_path = folder.path / f"spare{files.TEMPORARY}"
        self._spare: Future[None] | None = None
        self._preparer = ThreadPoolExecutor(1, "journal-spare")
        self._wanted = threading.Event()  # the spare is needed as it is
        self._settled = True
        self._offset = end.offset
        self.segment = end.segment
        self.position = end.position
        self._fd = os.open(folder.segment(end.segment), os.O_WRONLY)
        try:
            # What a torn write left could otherwise be read as records after a later crash.
            os.ftruncate(self._fd, end.offset)
            if self._syncs:
                with suppress(OSError):  # the zeros only save time
                    files.write_zeros(self._fd, end.offset, end.offset + FIRST_ROOM_BYTES)
            files.sync(self._fd)
        except OSError:
            self.release()
            raise
        self._plan(FIRST_ROOM_BYTES if self._syncs else self._segment_bytes)

    def _plan(self, room_bytes: int) -> None:
        self._full_at = min(self._offset + room_bytes, self._segment_bytes)
        self._prepare_at = self._full_at - room_bytes * 3 // 4
        self._spare_bytes = min(room_bytes * GROWTH, self._segment_bytes)

    def append(self, commands: Records) -> None:
        record = self._encoder.encode(_COMMANDS, self.position, commands, self._settled)
        if self._offset + len(record) > self._prepare_at:
            self._make_room(len(record))
        files.write_at(self._fd, record, self._offset)
        if self._syncs:
            files.sync(self._fd)
        self._settled = self._syncs
        self._offset += len(record)
        self.position += len(commands)

    def settle(self) -> None:
        if not self._settled:
            files.sync(self._fd)
            self._settled = True

    def _make_room(self, size: int) -> None:
        if self._spare is None:
            self._wanted.clear()
            self._spare = self._preparer.submit(self._prepare, self._spare_bytes)
        if self._offset + size <= self._full_at or self.position == self.segment:
            return
        # Rather than wait for the spare, a segment grows past its zeros, up to its limit.
        self._wanted.set()
        if self._spare.done() or self._offset + size > self._segment_bytes:
            self._spare.result()
            self._spare = None
            self._roll()

    def _prepare(self, size: int) -> None:
        with files.opened(self._spare_path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC) as fd:
            for start in range(0, size if self._syncs else 0, ZEROS_STEP_BYTES):
                if self._wanted.wait(ZEROS_PAUSE_S):
                    return
                try:
                    files.write_zeros(fd, start, min(start + ZEROS_STEP_BYTES, size))
                except OSError:
                    # The zeros only save time. What space is left is better spent on commands.
                    os.ftruncate(fd, 0)
                    return
                files.sync(fd)

    def _roll(self) -> None:
        """The old segment points to the new one only once that is sure to be there."""
        self.settle()
        with files.opened(self._spare_path, os.O_WRONLY) as fd:
            files.write_at(fd, segment_header(self._encoder.mark, self.position), 0)
            files.sync(fd)
        path = self._spare_path.rename(self._folder.segment(self.position))
        files.sync_folder(self._folder.path)
        self._finish(Kind.NEXT)
        old, self._fd = self._fd, os.open(path, os.O_WRONLY)
        os.close(old)
        self.segment, self._offset = self.position, SEGMENT_HEADER_BYTES
        self._plan(self._spare_bytes - SEGMENT_HEADER_BYTES)

    def _finish(self, kind: Kind) -> None:
        record = Encoder(self._encoder.mark).encode(kind, self.position)
        files.write_at(self._fd, record, self._offset)
        os.ftruncate(self._fd, self._offset + len(record))
        files.sync(self._fd)

    def seal(self) -> None:
        """After this record, damage to the last commands cannot pass for a torn tail."""
        self.settle()
        self._finish(Kind.CLOSED)

    def release(self) -> None:
        self._wanted.set()
        self._preparer.shutdown()
        with suppress(OSError):
            self._spare_path.unlink()
        os.close(self._fd)
