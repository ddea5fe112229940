"""Shrinks commands, which mostly repeat the one before, to a fraction of their 64 bytes.

Each of a command's eight words is XORed with the same word of the previous command, and only the
low bytes that are not zero are kept, after four bytes that hold the eight lengths.
"""

from typing import Any
from zlib import crc32

import cython

if not cython.compiled:
    from pricetime.engine.native import address_of, highest_bit, memcpy
    from pricetime.server.system import memcmp, size_of

COMMAND_BYTES = 64
WORST_BYTES = 68
HEADER_BYTES = 32
# Below this, getting the GIL back would cost more than the work done without it.
LONG_BATCH = 16_384
MASKS = [(1 << 8 * length) - 1 for length in range(9)]
# Beyond this, zlib's faster checksum repays the cost of calling it.
SMALL_PAYLOAD_BYTES = 2048
CRC_TABLE = [crc32(bytes([byte]), 0xFFFFFFFF) ^ 0xFFFFFFFF for byte in range(256)]


def _checksum(data: Any, size: int) -> int:
    crc = 0xFFFFFFFF
    for at in range(size):
        crc = CRC_TABLE[(crc ^ data[at]) & 255] ^ crc >> 8
    return ~crc


def _shrink(source: Any, count: int, target: Any) -> int:
    commands, out = cython.cast("uint8_t*", source), cython.cast("uint8_t*", target)
    previous = [0, 0, 0, 0, 0, 0, 0, 0]
    word = at = 0
    for row in range(count):
        start = at
        at += 4
        lengths = 0
        for column in range(8):
            memcpy(cython.address(word), commands + row * 64 + column * 8, 8)
            change = word ^ previous[column]
            if change:
                previous[column] = word
                length = (highest_bit(change) >> 3) + 1
                # Storing all eight bytes is one instruction; the next store covers the excess.
                memcpy(out + at, cython.address(change), 8)
                at += length
                lengths |= length << column * 4
        memcpy(out + start, cython.address(lengths), 4)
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


def shrink(commands: object, out: object) -> int:
    """Writes to `out`, which must have room for the worst case, and gives the bytes used."""
    source, target = address_of(commands), address_of(out)
    size, room = size_of(commands, False), size_of(out, True)
    count = size // COMMAND_BYTES
    if size % COMMAND_BYTES or room < count * WORST_BYTES:
        raise ValueError("commands must be whole, and have room to grow")
    if count < LONG_BATCH:
        return _shrink(source, count, target)
    with cython.nogil:
        size = _shrink(source, count, target)
    return size  # noqa: RET504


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
    """Expands the small, sound records of commands that `data` starts with, as far as they fit.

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
            or size > SMALL_PAYLOAD_BYTES
            or end > len(data)
            or (taken + count) * COMMAND_BYTES > room
            or checksum != _checksum(header + 4, end - at - 4)
            or not _expand(header + HEADER_BYTES, size, target + taken * COMMAND_BYTES, count)
        ):
            break
        at, taken = end, taken + count
    return at, taken
