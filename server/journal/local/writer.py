"""Appends to a data folder's newest segment."""

import os
from contextlib import suppress

import cython

from pricetime.config.schema import JournalConfig
from pricetime.engine.records import Records
from pricetime.server.journal import files
from pricetime.server.journal.formats import Kind
from pricetime.server.journal.local.folder import SEGMENT_HEADER_BYTES, Folder, segment_header

if not cython.compiled:
    from pricetime.server.journal.codec import Encoder
    from pricetime.server.journal.local.disk import EINTR, errno, pwrite, sync_data

# Reserved ahead, since a sync costs more when the file has grown. An idle venue stays small.
ROOM_BYTES = 1 << 18
ROOM_RECORDS = 16
# So few reach the page cache sooner than the GIL would come back.
QUICK_COMMANDS = 256
NO_ROOM = -1
_COMMANDS = Kind.COMMANDS.value


class SegmentWriter:
    """Takes over where reading the folder ended. After any OSError it must only be released."""

    def __init__(self, folder: Folder, mark: bytes, config: JournalConfig) -> None:
        end = folder.end
        self._folder = folder
        self._encoder = Encoder(mark)
        self._syncs = config.sync == "always"
        self._segment_bytes = config.segment_mb << 20
        self._settled = True
        self._offset = self._room_end = end.offset
        self.segment = end.segment
        self.position = end.position
        self._fd = os.open(folder.segment(end.segment), os.O_WRONLY)
        try:
            # What a torn write left could otherwise be read as records after a later crash.
            os.ftruncate(self._fd, end.offset)
            files.sync(self._fd)
        except OSError:
            self.release()
            raise

    def append(self, commands: Records) -> None:
        """Encodes, writes and syncs with the GIL let go once at most."""
        count = self._encoder.take(commands)
        if self._syncs or count > QUICK_COMMANDS:
            with cython.nogil:
                self._encoder.build(_COMMANDS, self.position, self._settled)
                error = self._store()
        else:
            self._encoder.build(_COMMANDS, self.position, self._settled)
            error = self._store()
        if error == NO_ROOM:
            self._make_room(self._encoder.size)
            with cython.nogil:
                error = self._store()
        if error:
            raise OSError(error, os.strerror(error))
        self.position += count

    def _store(self) -> int:
        """Gives 0, NO_ROOM or the system's error."""
        written, size = 0, self._encoder.size
        if self._offset + size > self._room_end:
            return NO_ROOM
        while written < size:  # the next attempt says why the last fell short
            rest = self._encoder.record + written
            step = pwrite(self._fd, rest, size - written, self._offset + written)
            if step < 0 and errno != EINTR:
                return errno
            written += max(step, 0)
        while self._syncs and sync_data(self._fd):
            if errno != EINTR:
                return errno
        self._settled = self._syncs
        self._offset += size
        return 0

    def _make_room(self, size: int) -> None:
        if self._offset + size > self._segment_bytes and self.position != self.segment:
            self._roll()
        wanted = self._offset + max(ROOM_BYTES, size * ROOM_RECORDS)
        self._room_end = max(self._offset + size, min(wanted, self._segment_bytes))
        with suppress(OSError):  # it only saves time
            files.reserve(self._fd, self._offset, self._room_end)

    def settle(self) -> None:
        if not self._settled:
            files.sync(self._fd)
            self._settled = True

    def _roll(self) -> None:
        """The old segment points to the new one only once that is sure to be there."""
        self.settle()
        path = self._folder.segment(self.position)
        files.write_whole(path, [segment_header(self._encoder.mark, self.position)])
        self._finish(Kind.NEXT)
        old, self._fd = self._fd, os.open(path, os.O_WRONLY)
        os.close(old)
        self.segment = self.position
        self._offset = self._room_end = SEGMENT_HEADER_BYTES

    def _finish(self, kind: int) -> None:
        record = Encoder(self._encoder.mark).encode(kind, self.position)
        files.write_at(self._fd, record, self._offset)
        os.ftruncate(self._fd, self._offset + len(record))
        files.sync(self._fd)

    def seal(self) -> None:
        """After this record, damage to the last commands cannot pass for a torn tail."""
        self.settle()
        self._finish(Kind.CLOSED)

    def release(self) -> None:
        os.close(self._fd)
