"""The store's latest commits, in a small file that is written over and over.

One write and one sync of it cost a fraction of a transaction in SQLite. Each lap has a number, so
that what an earlier lap left behind is not read as a record.
"""

import os
import struct
from collections.abc import Iterator
from pathlib import Path
from zlib import crc32

LOG_BYTES = 1 << 19  # what it holds is filed in a few milliseconds

_HEADER = struct.Struct("<IIQ")  # checksum, size, lap
_sync = getattr(os, "fdatasync", os.fsync)


class Log:
    def __init__(self, path: Path, lap: int) -> None:
        self._fd = os.open(path, os.O_RDWR | os.O_CREAT, 0o600)
        self._lap, self._offset = lap, 0
        if (size := os.fstat(self._fd).st_size) < LOG_BYTES:
            # A page at a time: the kernel would keep one large write as one piece, and write all of
            # that at each sync.
            for offset in range(size, LOG_BYTES, 4096):
                self._write(bytes(4096), offset)
            os.fsync(self._fd)
            os.fsync(folder := os.open(path.parent, os.O_RDONLY))
            os.close(folder)

    def records(self) -> Iterator[bytes]:
        """Up to the first that is not whole."""
        at = 0
        while len(header := os.pread(self._fd, _HEADER.size, at)) == _HEADER.size:
            checksum, size, lap = _HEADER.unpack(header)
            record = os.pread(self._fd, min(size, LOG_BYTES), at + _HEADER.size)
            if lap != self._lap or not size or checksum != crc32(record):
                return
            yield record
            at += _HEADER.size + size

    def append(self, record: bytes) -> bool:
        """Says whether there was room."""
        data = _HEADER.pack(crc32(record), len(record), self._lap) + record
        if self._offset + len(data) > LOG_BYTES:
            return False
        self._write(data, self._offset)
        self._offset += len(data)
        return True

    def sync(self) -> None:
        _sync(self._fd)

    def start_lap(self, lap: int) -> None:
        self._lap, self._offset = lap, 0

    def close(self) -> None:
        os.close(self._fd)

    def _write(self, data: bytes, offset: int) -> None:
        written = os.pwrite(self._fd, data, offset)
        while written < len(data):  # the next attempt says why the last fell short
            written += os.pwrite(self._fd, data[written:], offset + written)
