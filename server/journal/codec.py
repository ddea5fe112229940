"""Builds records. It shrinks commands, which mostly repeat the one before, to a fraction.

Each of a command's eight words is XORed with the same word of the previous command, and only the
low bytes that are not zero are kept, after four bytes that hold the eight lengths.
"""

from typing import Any
from zlib import crc32

import cython

if not cython.compiled:
    from pricetime.engine.native import address_of, highest_bit, memcpy
    from pricetime.server.system import memcmp, size_of

VERSION = 1
# Bounds the memory that one record can ask of a reader: 8 MiB.
MAX_COMMANDS = 131_072
COMMAND_BYTES = 64
WORST_BYTES = 68
HEADER_BYTES = 32
# Below this, getting the GIL back would cost more than the work done without it.
LONG_BATCH = 16_384
NO_COMMAND = [0] * 8
MASKS = [(1 << 8 * length) - 1 for length in range(9)]
# zlib's CRC-32, which Python offers only with the GIL: of each byte, followed by 0 to 15 zeros.
CRC_TABLES = [
    crc32(bytes([byte]) + bytes(zeros), 0xFFFFFFFF) ^ 0xFFFFFFFF
    for zeros in range(16)
    for byte in range(256)
]


def _fold(word: int, zeros: int) -> int:
    """What four bytes add to a checksum, with `zeros` more after them."""
    return (
        CRC_TABLES[(zeros + 3) * 256 + (word & 255)]
        ^ CRC_TABLES[(zeros + 2) * 256 + (word >> 8 & 255)]
        ^ CRC_TABLES[(zeros + 1) * 256 + (word >> 16 & 255)]
        ^ CRC_TABLES[zeros * 256 + (word >> 24)]
    )


def _checksum(data: Any, size: int) -> int:
    crc, at = 0xFFFFFFFF, 0
    words = [0, 0, 0, 0]
    while size - at >= 16:
        memcpy(words, data + at, 16)
        later = _fold(words[1], 8) ^ _fold(words[2], 4) ^ _fold(words[3], 0)
        crc = _fold(words[0] ^ crc, 12) ^ later
        at += 16
    while at < size:
        crc = CRC_TABLES[(crc ^ data[at]) & 255] ^ crc >> 8
        at += 1
    return ~crc


def _put(word: Any, previous: Any, out: Any) -> int:
    """Stores all eight bytes of a change, in one instruction; the next covers the excess."""
    change = before = 0
    memcpy(cython.address(change), word, 8)
    memcpy(cython.address(before), previous, 8)
    change ^= before
    if not change:
        return 0
    memcpy(out, cython.address(change), 8)
    return (highest_bit(change) >> 3) + 1


def _put_four(words: Any, previous: Any, out: Any, lengths: Any) -> int:
    """Written out, so that each word has a branch of its own to predict."""
    first = _put(words, previous, out)
    second = _put(words + 8, previous + 8, out + first)
    third = _put(words + 16, previous + 16, out + first + second)
    fourth = _put(words + 24, previous + 24, out + first + second + third)
    lengths[0], lengths[1] = first | second << 4, third | fourth << 4
    return first + second + third + fourth


def _shrink(source: Any, count: int, target: Any) -> int:
    command, out = cython.cast("uint8_t*", source), cython.cast("uint8_t*", target)
    previous = cython.cast("uint8_t*", NO_COMMAND)
    at = 0
    for _ in range(count):
        lengths = out + at
        at += 4
        at += _put_four(command, previous, out + at, lengths)
        at += _put_four(command + 32, previous + 32, out + at, lengths + 2)
        previous = command
        command += 64
    return at


def _expand(source: Any, size: int, target: Any, count: int) -> bool:
    data, commands = cython.cast("uint8_t*", source), cython.cast("uint8_t*", target)
    previous = [0, 0, 0, 0, 0, 0, 0, 0]
    change = lengths = at = 0
    for row in range(count):
        if size - at < 4:
            return False
        memcpy(cython.address(lengths), data + at, 4)
        at += 4
        for column in range(8):
            length = lengths & 15
            lengths >>= 4
            if length > 8:
                return False
            if size - at >= 8:
                memcpy(cython.address(change), data + at, 8)
            elif size - at >= length:
                memcpy(cython.address(change), data + at, length)
            else:
                return False
            at += length
            previous[column] ^= change & MASKS[length]
            memcpy(commands + row * 64 + column * 8, cython.address(previous[column]), 8)
    return at == size


class Encoder:
    """`take` and then `build` leave a record of `size` bytes at `record`, until the next."""

    record: Any
    size: int

    def __init__(self, mark: bytes) -> None:
        if len(mark) != 8:
            raise ValueError("a mark is 8 bytes")
        self.mark = mark
        self._capacity = -1

    def take(self, commands: object) -> int:
        """Gives their number. The caller keeps them alive until they are built."""
        size = size_of(commands, False)
        if size % COMMAND_BYTES:
            raise ValueError("commands must be whole")
        count = size // COMMAND_BYTES
        if count > self._capacity:
            if count > MAX_COMMANDS:
                raise ValueError(f"one append holds at most {MAX_COMMANDS} commands, not {count}")
            capacity = min(2 * count, MAX_COMMANDS)
            self._buffer = bytearray(HEADER_BYTES + capacity * WORST_BYTES)
            self._buffer[4], self._buffer[8:16] = VERSION, self.mark
            self.record, self._capacity = cython.cast("char*", address_of(self._buffer)), capacity
        self._commands, self._count = address_of(commands), count
        return count

    def build(self, kind: int, position: int, settled: bool) -> None:
        record = self.record
        size = _shrink(self._commands, self._count, record + HEADER_BYTES)
        record[5], record[6] = kind, settled
        memcpy(record + 16, cython.address(position), 8)
        memcpy(record + 24, cython.address(self._count), 4)
        memcpy(record + 28, cython.address(size), 4)
        self.size = HEADER_BYTES + size
        checksum = _checksum(record + 4, self.size - 4)
        memcpy(record, cython.address(checksum), 4)

    def encode(
        self, kind: int, position: int, commands: object = b"", settled: bool = True
    ) -> bytes:
        self.take(commands)
        self.build(kind, position, settled)
        return bytes(self.record[: self.size])


def expand(data: object, commands: object) -> bool:
    """Fills `commands`, and tells whether `data` held exactly that many. Any bytes are safe."""
    source, target = address_of(data), address_of(commands)
    size, count = size_of(data, False), size_of(commands, True) // COMMAND_BYTES
    if count < LONG_BATCH:
        return _expand(source, size, target, count)
    with cython.nogil:
        whole = _expand(source, size, target, count)
    return whole  # noqa: RET504


def expand_run(data: bytes, like: bytes, position: int, commands: object) -> tuple[int, int]:
    """Expands the sound records of commands that `data` starts with, as far as they fit.

    Gives the bytes and the commands taken. Each must have the version, kind and mark of the header
    `like`. It stops at anything else without judging it: this is only a short cut, for a journal of
    single orders, that spares `formats.parse` a call for each.
    """
    if len(like) != HEADER_BYTES:
        raise ValueError("a record's header is needed")
    source, model = cython.cast("char*", data), cython.cast("char*", like)
    target, room = cython.cast("uint8_t*", address_of(commands)), size_of(commands, True)
    at = taken = checksum = found = count = size = 0
    while len(data) - at >= HEADER_BYTES:
        header = source + at
        memcpy(cython.address(checksum), header, 4)
        memcpy(cython.address(found), header + 16, 8)
        memcpy(cython.address(count), header + 24, 4)
        memcpy(cython.address(size), header + 28, 4)
        end = at + HEADER_BYTES + size
        if (
            memcmp(header + 4, model + 4, 2)
            or memcmp(header + 8, model + 8, 8)
            or found != position + taken
            or end > len(data)
            or (taken + count) * COMMAND_BYTES > room
            or checksum != _checksum(header + 4, end - at - 4)
            or not _expand(header + HEADER_BYTES, size, target + taken * COMMAND_BYTES, count)
        ):
            break
        at, taken = end, taken + count
    return at, taken
