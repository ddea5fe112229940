# Hot: built for speed.
cimport cython
from pricetime.engine.native cimport *


@cython.final
@cython.no_gc
@cython.freelist(16)
cdef class OrderResult:
    cdef readonly bint valid, cancelled
    cdef readonly int64_t matched_volume, rested_volume, dropped_volume
    cdef uint8_t why
    cdef bytes rows


@cython.locals(result=OrderResult, trades=bint, leaves=int64_t)
cdef OrderResult summarise(Command* command, Report* rows, Py_ssize_t count, int64_t volume)
