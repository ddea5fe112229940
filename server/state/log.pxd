# Hot: built for speed.
cimport cython
from pricetime.engine.native cimport *

cdef int64_t PAGE_ROWS, FIRST_ROWS


cdef class Log:
    cdef list pages
    cdef Report* free
    cdef int64_t room
    cdef readonly int64_t first, next
    cdef bint changed

    cdef int append(self, Report* row) except -1
    @cython.locals(size=int64_t)
    cdef int _add_room(self) except -1
    @cython.locals(stop=int64_t)
    cpdef object read(self, int64_t start, int64_t end)
    cpdef int forget(self, int64_t before) except -1
    cdef bint holds_a_page_before(self, int64_t before) noexcept
    cdef Report* row(self, int64_t number) except NULL
