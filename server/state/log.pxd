# Hot: built for speed.
cimport cython
from pricetime.engine.native cimport *

cdef int64_t PAGE_ROWS


@cython.final
cdef class Log:
    cdef list pages
    cdef Report* free
    cdef int64_t room
    cdef readonly int64_t first, next
    cdef public int64_t done, acked
    cdef bint changed

    cdef int append(self, Report* row) except -1
    cdef int _turn_page(self) except -1
    cpdef object read(self, int64_t start, int64_t end)
    cpdef int forget(self, int64_t before) except -1
