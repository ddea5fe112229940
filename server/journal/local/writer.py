"""Appends to a data folder's newest segment."""

import os
from contextlib import suppress

from pricetime.config.schema import JournalConfig
from pricetime.engine.records import Records
from pricetime.server.journal import files
from pricetime.server.journal.formats import Encoder, Kind
from pricetime.server.journal.local.folder import SEGMENT_HEADER_BYTES, Folder, segment_header

# Reserved ahead, since a sync costs more when the file has grown. An idle venue stays small.
ROOM_BYTES = 1 << 18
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
        record = self._encoder.encode(_COMMANDS, self.position, commands, self._settled)
        size = len(record)
        if self._offset + size > self._segment_bytes and self.position != self.segment:
            self._roll()
        end = self._offset + size
        if end > self._room_end:
            self._room_end = end + ROOM_BYTES
            with suppress(OSError):  # it only saves time
                files.reserve(self._fd, self._offset, self._room_end)
        files.write_at(self._fd, record, self._offset)
        if self._syncs:
            files.sync(self._fd)
        self._settled = self._syncs
        self._offset = end
        self.position += len(commands)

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
        os.close(self._fd)
