"""Files that are compressed, known by their first bytes so that a pipe may be too."""

import importlib
import io
import re
from collections.abc import Iterator
from itertools import chain
from typing import Any

_MARK_BYTES = 4
_MARKS = {"gzip": rb"\x1f\x8b", "bz2": rb"BZh[1-9]", "lzma": rb"\xfd7zX"}  # by module


class Damaged(Exception):
    pass


def unpacked(blocks: Iterator[bytes], block_bytes: int) -> Iterator[bytes]:
    """No block is longer than `block_bytes`, however well it was compressed."""
    head = b""
    while len(head) < _MARK_BYTES and (block := next(blocks, None)) is not None:
        head += block
    blocks = chain([head], blocks)
    name = next((name for name, mark in _MARKS.items() if re.match(mark, head)), None)
    if name is None:
        yield from blocks
        return
    try:
        with importlib.import_module(name).open(_Stream(blocks)) as file:
            yield from iter(lambda: file.read(block_bytes), b"")
    except ImportError:
        raise Damaged(f"is compressed, and this Python was built without {name}") from None
    except EOFError:
        raise Damaged("is compressed, and has been cut short") from None
    except Exception as error:  # each module has errors of its own, and of its library's
        raise Damaged(f"is compressed, and cannot be unpacked: {error}") from None


class _Stream(io.RawIOBase):
    def __init__(self, blocks: Iterator[bytes]) -> None:
        self._blocks, self._rest = blocks, memoryview(b"")

    def readinto(self, buffer: Any) -> int:
        size = 0
        while size < len(buffer) and (rest := self._rest or memoryview(next(self._blocks, b""))):
            part, self._rest = rest[: len(buffer) - size], rest[len(buffer) - size :]
            buffer[size : size + len(part)] = part
            size += len(part)
        return size
