"""Records and snapshots as both journals store them. `docs/storage.md` is the reference."""

import struct
from collections.abc import Iterable, Sequence
from enum import IntEnum
from typing import NamedTuple
from zlib import crc32

import numpy as np

from pricetime.engine.records import COMMAND, Records
from pricetime.server.journal.base import JournalError
from pricetime.server.journal.codec import MAX_COMMANDS, VERSION, expand, expand_run

MIN_COMMAND_BYTES = 4
MAX_COMMAND_BYTES = 68
# Enough that a replay's cost per batch vanishes, and little enough to stay in the cache.
BATCH_COMMANDS = 8192

RECORD = struct.Struct("<IBB?x8sQII")  # checksum, version, then the fields of `Record`, size
MARK_OFFSET = 8
SNAPSHOT = struct.Struct("<8sI8sQQ")  # magic, version, mark, position, size; then a checksum
SNAPSHOT_MAGIC = b"PTSNAPSH"
CHECKSUM = struct.Struct("<I")
SNAPSHOT_HEADER_BYTES = SNAPSHOT.size + CHECKSUM.size

NO_COMMANDS: Records = np.zeros(0, COMMAND)


class Kind(IntEnum):
    COMMANDS = 0
    CLOSED = 1  # the writer stopped cleanly
    NEXT = 2  # in a folder: another segment follows
    PART = 3  # in a stream: commands that count only once a COMMANDS record completes them
    CLAIM = 4  # in a stream: a new writer
    BEAT = 5  # in a stream: the writer is idle, and alive


class Record(NamedTuple):
    kind: int
    settled: bool  # false after an unsynced record, and in a stream during a move
    mark: bytes  # random: a folder's own, or in a stream the writer's
    position: int
    commands: int
    payload: bytes


def payload_bytes(header: bytes) -> int:
    """How much follows a record's header, if it is one; never more than a record can hold."""
    return min(int.from_bytes(header[-4:], "little"), MAX_COMMANDS * MAX_COMMAND_BYTES)


def parse(header: bytes, payload: bytes) -> Record | None:
    """None if the checksum fails. Raises ValueError for a whole record that makes no sense."""
    if len(header) != RECORD.size:
        return None
    checksum, version, kind, settled, mark, position, count, size = RECORD.unpack(header)
    if size != len(payload) or checksum != crc32(payload, crc32(header[CHECKSUM.size :])):
        return None
    check_version(version)
    most = MAX_COMMANDS if kind in _WITH_COMMANDS else 0
    if kind > _LAST_KIND or count > most or not count * MIN_COMMAND_BYTES <= size:
        raise ValueError("a record is of no known kind or size")
    return Record(kind, settled, mark, position, count, payload)


_WITH_COMMANDS = frozenset({Kind.COMMANDS.value, Kind.PART.value})
_LAST_KIND = max(Kind).value


def check_version(version: int) -> None:
    if version != VERSION:
        raise ValueError(f"format version {version} is not {VERSION}: use a newer pricetime")


class Batch:
    """Gathers records' commands into one array, since a journal may hold a record for each."""

    def __init__(self, skip_to: int) -> None:
        self._skip_to = skip_to
        self._rows = np.empty(0, np.uint8).data
        self._first = self._used = 0

    def __len__(self) -> int:
        return self._used // COMMAND.itemsize

    def add(self, position: int, record: Record) -> None:
        """Raises ValueError unless the payload holds the commands that its header counts."""
        if position + record.commands <= self._skip_to and not self._used:
            return
        size = record.commands * COMMAND.itemsize
        if not expand(record.payload, self._room(position, size)[:size]):
            raise ValueError("a record's commands cannot be decoded")
        self._used += size

    def add_run(self, position: int, mark: bytes, data: bytes) -> tuple[int, int]:
        """Takes the ordinary records that `data` starts with. Gives their bytes and commands."""
        like = RECORD.pack(0, VERSION, Kind.COMMANDS, True, mark, 0, 0, 0)
        size, count = expand_run(data, like, position, self._room(position, COMMAND.itemsize))
        self._used += count * COMMAND.itemsize
        return size, count

    def _room(self, position: int, size: int) -> memoryview:
        if not self._used:
            self._first = position
        if self._used + size > len(self._rows):
            rows = np.empty(
                self._used + size + 2 * BATCH_COMMANDS * COMMAND.itemsize, np.uint8
            ).data
            rows[: self._used] = self._rows[: self._used]
            self._rows = rows
        return self._rows[self._used :]

    def take(self) -> Records:
        commands = np.frombuffer(self._rows[: self._used], COMMAND)
        self._rows, self._used = self._rows[:0], 0
        return commands[max(0, self._skip_to - self._first) :]


def snapshot_header(mark: bytes, position: int, parts: Sequence[bytes | memoryview]) -> bytes:
    size = sum(memoryview(part).nbytes for part in parts)
    header = SNAPSHOT.pack(SNAPSHOT_MAGIC, VERSION, mark, position, size)
    checksum = crc32(header)
    for part in parts:
        checksum = crc32(part, checksum)
    return header + CHECKSUM.pack(checksum)


def check_snapshot(name: str, mark: bytes, position: int, header: bytes, body: bytes) -> None:
    try:
        if len(header) != SNAPSHOT_HEADER_BYTES or not header.startswith(SNAPSHOT_MAGIC):
            raise ValueError("it is not a snapshot")
        _, version, found_mark, found_position, _ = SNAPSHOT.unpack_from(header)
        check_version(version)
        if header != snapshot_header(found_mark, found_position, [body]):
            raise ValueError("it is damaged: its size or checksum is wrong")
        if (found_mark, found_position) != (mark, position):
            raise ValueError("it belongs to another journal, or another place in this one")
    except ValueError as error:
        raise JournalError(f"{name}: {error}") from None


# With the whole journal kept, snapshots only save time: one to start from, and two in reserve.
SNAPSHOTS_BESIDE_WHOLE_JOURNAL = 3


def retention(sound_snapshots: Iterable[int], keep_snapshots: int) -> tuple[int, int]:
    """The positions before which snapshots, and commands, are no longer needed."""
    keep = keep_snapshots or SNAPSHOTS_BESIDE_WHOLE_JOURNAL
    newest = sorted(sound_snapshots, reverse=True)
    oldest = newest[keep - 1] if len(newest) >= keep else 0
    return oldest, oldest if keep_snapshots else 0
