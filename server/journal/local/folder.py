"""Reads a data folder, and tells a torn tail from damage."""

import os
import re
import struct
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from io import BufferedReader, FileIO
from itertools import islice
from pathlib import Path
from zlib import crc32

from pricetime.engine.records import Records
from pricetime.server.journal import formats
from pricetime.server.journal.base import JournalError
from pricetime.server.journal.codec import VERSION
from pricetime.server.journal.files import STEP_BYTES, attempt
from pricetime.server.journal.formats import CHECKSUM, MARK_OFFSET, RECORD, Batch, Kind, Record

SEGMENT = struct.Struct("<8sI8sQ")  # magic, version, mark, position; then a checksum
SEGMENT_MAGIC = b"PTJOURNL"
SEGMENT_HEADER_BYTES = SEGMENT.size + CHECKSUM.size
READ_BYTES = 1 << 16


def segment_header(mark: bytes, position: int) -> bytes:
    header = SEGMENT.pack(SEGMENT_MAGIC, VERSION, mark, position)
    return header + CHECKSUM.pack(crc32(header))


@dataclass
class End:
    """How far reading has come."""

    segment: int = 0
    offset: int = SEGMENT_HEADER_BYTES
    position: int = 0
    torn_bytes: int = 0  # left after `offset` by a write that never finished
    continued: bool = False  # the segment says that another follows


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.end = End()

    def segment(self, position: int) -> Path:
        return self.path / f"{position:020}.journal"

    def snapshot(self, position: int) -> Path:
        return self.path / f"{position:020}.snapshot"

    def segments(self) -> list[int]:
        return self._positions("journal")

    def snapshots(self) -> list[int]:
        return self._positions("snapshot")

    def _positions(self, suffix: str) -> list[int]:
        with attempt(f"read {self.path}"):
            names = [path.name for path in self.path.iterdir()]
        named = (re.fullmatch(rf"([01][0-9]{{19}})\.{suffix}", name) for name in names)
        return sorted(int(match[1]) for match in named if match)

    def _open(self, segment: int) -> FileIO:
        with attempt(f"read {self.segment(segment)}"):
            return self.segment(segment).open("rb", 0)

    def mark(self) -> bytes:
        """From the newest segment, which a running server may drop before it is opened."""
        while segments := self.segments():
            try:
                with self._open(segments[-1]) as file:
                    return self._mark_in(file, segments[-1])
            except JournalError:
                if segments[-1] in self.segments():
                    raise
        raise JournalError(f"{self.path} holds no journal segment")

    def _mark_in(self, file: FileIO, segment: int) -> bytes:
        path = self.segment(segment)
        with attempt(f"read {path}"):
            header = file.read(SEGMENT_HEADER_BYTES)
        try:
            if len(header) < SEGMENT_HEADER_BYTES or not header.startswith(SEGMENT_MAGIC):
                raise ValueError("it is not a journal segment")
            _, version, mark, _ = SEGMENT.unpack_from(header)
            formats.check_version(version)
            if header != segment_header(mark, segment):
                raise ValueError("its header is damaged, or it was renamed")
        except ValueError as error:
            raise JournalError(f"{path}, offset 0: {error}") from None
        return bytes(mark)

    def read_snapshot(self, mark: bytes, position: int) -> bytes:
        path = self.snapshot(position)
        with attempt(f"read {path}"), path.open("rb", buffering=0) as file:
            header, body = file.read(formats.SNAPSHOT_HEADER_BYTES), file.readall()
        formats.check_snapshot(str(path), mark, position, header, body)
        return body

    def read(self, mark: bytes, position: int, ahead: int) -> Iterator[Records]:
        """Every command from `position` on. It changes nothing, so a server may be writing.

        It keeps `ahead` further segments open, so that the server's retention cannot take them.
        """
        needed = max([position, *self.snapshots()])
        segments = self.segments()
        if not segments or segments[0] > position:
            raise JournalError(f"{self.path}: the segment with command {position} is missing")
        segments = segments[sum(start <= position for start in segments) - 1 :]
        batch = Batch(position)
        files, unopened = deque[FileIO](), map(self._open, segments)
        try:
            for start, following in zip(segments, [*segments[1:], None], strict=True):
                files.extend(islice(unopened, 1 + ahead - len(files)))
                path = self.segment(start)
                self.end = end = End(segment=start, position=start)
                try:
                    with attempt(f"read {path}"), files.popleft() as file:
                        if self._mark_in(file, start) != mark:
                            raise JournalError(f"{path}, offset 0: it belongs to another journal")
                        yield from self._read_segment(BufferedReader(file, READ_BYTES), mark, batch)
                    self._check_end(following, needed)
                except ValueError as error:
                    raise JournalError(f"{path}, offset {end.offset}: {error}") from None
        finally:
            for file in files:
                file.close()
        if len(commands := batch.take()):
            yield commands

    def _read_segment(self, file: BufferedReader, mark: bytes, batch: Batch) -> Iterator[Records]:
        end = self.end
        file.seek(end.offset)
        while record := _next_record(file) or self._examine_tail(file, mark):
            if (record.mark, record.position) != (mark, end.position) or record.kind > Kind.NEXT:
                raise ValueError("a record is out of place")
            batch.add(end.position, record)
            end.position += record.commands
            size, count = batch.add_run(end.position, mark, file.peek())
            file.seek(size, os.SEEK_CUR)
            end.position += count
            end.offset += RECORD.size + len(record.payload) + size
            end.continued = record.kind == Kind.NEXT
            if len(batch) >= formats.BATCH_COMMANDS and len(commands := batch.take()):
                yield commands

    def _examine_tail(self, file: BufferedReader, mark: bytes) -> Record | None:
        """Bad bytes are a torn tail, unless a later record proves that they were once durable."""
        end = self.end
        torn_bytes = 0
        for offset in range(end.offset, os.fstat(file.fileno()).st_size, STEP_BYTES):
            # Steps overlap, so that no mark is split between two.
            step = os.pread(file.fileno(), STEP_BYTES + MARK_OFFSET + len(mark), offset)
            if step == bytes(len(step)):
                continue
            torn_bytes = offset + len(step.rstrip(b"\0")) - end.offset
            for found in re.compile(re.escape(mark)).finditer(step, MARK_OFFSET):
                later = _record_at(file, offset + found.start() - MARK_OFFSET)
                if later and later.settled:
                    # A running server may have finished the record since it was first read.
                    if record := _record_at(file, end.offset):
                        return record
                    raise ValueError("a record is damaged, and later ones were stored after it")
        end.torn_bytes = torn_bytes
        return None

    def _check_end(self, following: int | None, needed: int) -> None:
        end = self.end
        successor = self.segment(end.position)
        if following == end.position:
            return
        # Retention drops the oldest first, so it never leaves a segment without its successor.
        lost = not successor.exists() and self.segment(end.segment).exists()
        if end.continued and (following or end.position == end.segment or lost):
            raise ValueError(f"the next segment, {successor.name}, is missing")
        if following:
            raise ValueError(f"commands {end.position} to {following} are damaged or missing")
        if end.position < needed:
            raise ValueError(
                f"the journal ends at command {end.position}, before the snapshot at {needed}"
            )


def _next_record(file: BufferedReader) -> Record | None:
    header = file.read(RECORD.size)
    return formats.parse(header, file.read(formats.payload_bytes(header)))


def _record_at(file: BufferedReader, offset: int) -> Record | None:
    file.seek(0, os.SEEK_END)  # drops what is buffered, which may be stale
    file.seek(offset)
    return _next_record(file)
