"""The memory of a venue's pools. They start small, and may move as they grow.

Records refer to each other by slot, so only pointers are outdated by a move.
"""

from __future__ import annotations

from types import SimpleNamespace
from typing import Any

import cython
import numpy as np

from pricetime.engine import pools
from pricetime.engine.records import Records

if not cython.compiled:
    from pricetime.engine.native import (
        address_of,
        calloc,
        free,
        memcpy,
        memmove,
        memset,
        realloc,
        use_huge_pages,
    )
    from pricetime.engine.pools import PoolName


_DTYPES = [pools.DTYPES[name] for name in sorted(pools.DTYPES)]
_NAMES = [name.name.lower() for name in sorted(pools.DTYPES)]
_SIZES = np.array([dtype.itemsize for dtype in _DTYPES], np.int64)
_record_bytes = cython.cast("int64_t*", address_of(_SIZES))
_LINE_BYTES = 64
_HUGE_BYTES = 1 << 21


def _with_slack(size: int) -> int:
    """Room to start on a cache line. A large block fills its huge pages, so they can be moved."""
    if size < 2 * _HUGE_BYTES:
        return size + _LINE_BYTES
    return (size + 2 * _LINE_BYTES + _HUGE_BYTES) // _HUGE_BYTES * _HUGE_BYTES - _LINE_BYTES


class Storage:
    blocks: list[Any]  # as the allocator gave them
    starts: list[Any]
    counts: list[int]

    def __dealloc__(self) -> None:
        for name in range(PoolName.COUNT + 0):
            free(self.blocks[name])

    @property
    def arrays(self) -> dict[str, Records]:
        """Every pool, in place. A pool's array must not be used once the pool may have grown."""
        return {name: self.array(name) for name in _NAMES}

    def array(self, name: str) -> Records:
        number = _NAMES.index(name)
        if not self.counts[number]:
            return np.zeros(0, _DTYPES[number])
        size = self.counts[number] * _record_bytes[number]
        start = cython.cast("size_t", self.starts[number])
        layout = {"version": 3, "data": (start, False), "shape": (size,), "typestr": "u1"}
        owner = SimpleNamespace(__array_interface__=layout, storage=self)
        return np.asarray(owner).view(_DTYPES[number])

    def start(self, name: int) -> Any:
        return self.starts[name]

    def count(self, name: int) -> int:
        """The records that a pool has room for."""
        return self.counts[name]

    def grow(self, name: int, count: int) -> bool:
        """To at least `count` records, if memory allows. Only record 0 starts as zeros."""
        if count <= self.counts[name]:
            return True
        size = _with_slack(count * _record_bytes[name])
        offset = self.starts[name] - self.blocks[name]
        block = cython.cast("char*", realloc(self.blocks[name], size))
        if not block:
            return False
        kept = self.counts[name] * _record_bytes[name]
        self._adopt(name, block, count)
        if not kept:
            memset(self.starts[name], 0, _record_bytes[name])
        elif self.starts[name] != block + offset:
            memmove(self.starts[name], block + offset, kept)
        if size > _HUGE_BYTES * 2:
            use_huge_pages(block, size)
        return True

    def grow_with_zeros(self, name: int, count: int) -> bool:
        """The system gives the zeros, so they cost nothing until they are used."""
        if count <= self.counts[name]:
            return True
        block = cython.cast("char*", calloc(count * _record_bytes[name] + _LINE_BYTES, 1))
        if not block:
            return False
        old_block, old_start, old_count = self.blocks[name], self.starts[name], self.counts[name]
        self._adopt(name, block, count)
        if old_count:
            memcpy(self.starts[name], old_start, old_count * _record_bytes[name])
        free(old_block)
        return True

    def copy_pool(self, name: int, source: Storage, used: int) -> bool:
        """Takes the size of the other's pool, and its first `used` records."""
        if not self.grow(name, source.counts[name]):
            return False
        if size := min(used, source.counts[name]) * _record_bytes[name]:
            memcpy(self.starts[name], source.starts[name], size)
        return True

    def _adopt(self, name: int, block: Any, count: int) -> None:
        self.blocks[name], self.counts[name] = block, count
        self.starts[name] = block + (-cython.cast("size_t", block) & (_LINE_BYTES - 1))
