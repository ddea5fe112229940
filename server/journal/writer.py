"""Appends to a data folder's newest segment.

Syncing a write into blocks that exist already touches no metadata, so small appends are kept
supplied with zeros to overwrite.
"""

import os
from contextlib import suppress

from pricetime.config.schema import JournalConfig
from pricetime.engine.records import Records
from pricetime.server.journal import files
from pricetime.server.journal.folder import SEGMENT_HEADER_BYTES, Folder, segment_header
from pricetime.server.journal.formats import Encoder, Kind

# Room for a thousand single orders, yet it adds little to the one sync that carries it.
ZEROS_BYTES = 1 << 16
# A larger append would use the zeros up at once, and so write everything twice for no gain.
SMALL_APPEND_BYTES = 1 << 12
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
        self._offset = self._zeros_end = end.offset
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
        files.write_at(self._fd, record, self._offset)
        end = self._offset + size
        if self._syncs:
            if end > self._zeros_end and size <= SMALL_APPEND_BYTES:
                self._zeros_end = end + ZEROS_BYTES
                with suppress(OSError):  # the zeros only save time
                    files.write_zeros(self._fd, end, self._zeros_end)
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
        self._offset = self._zeros_end = SEGMENT_HEADER_BYTES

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
