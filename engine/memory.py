"""NumPy arrays whose capacity costs no resident memory until it is used."""

import mmap
import sys
from contextlib import suppress
from typing import Any

import cython
import numpy as np
from numpy.typing import DTypeLike

from pricetime.engine.records import Records

if not cython.compiled:
    from pricetime.engine.native import address_of

_SMALL_BYTES = 1 << 16  # below this the heap is cheaper, and a checked build can guard its edges
_HUGE_PAGE_BYTES = 1 << 21
# Without it Linux refuses a mapping larger than its memory, however little is touched.
_NO_RESERVE = getattr(mmap, "MAP_NORESERVE", 0x4000 if sys.platform == "linux" else 0)


def lazy_zeros(count: int, dtype: DTypeLike) -> Records:
    size = count * np.dtype(dtype).itemsize
    if size <= _SMALL_BYTES:
        return np.zeros(count, dtype)
    try:
        pages = mmap.mmap(-1, size, flags=mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS | _NO_RESERVE)
    except OSError as error:
        raise MemoryError(f"cannot reserve {size:,} bytes: {error.strerror}") from None
    # Pools fill from the front, so a small book stays in small pages and a large one gets huge.
    if size > 2 * _HUGE_PAGE_BYTES and hasattr(mmap, "MADV_HUGEPAGE"):
        with suppress(OSError):
            pages.madvise(mmap.MADV_HUGEPAGE, _HUGE_PAGE_BYTES)
    return np.frombuffer(pages, dtype)


class Memory:
    """Keeps alive the arrays that compiled code points into."""

    def __init__(self) -> None:
        self.arrays: dict[str, Records] = {}

    def reserve(self, name: str, dtype: DTypeLike, count: int) -> Any:
        self.arrays[name] = array = lazy_zeros(count, dtype)
        return address_of(array)
