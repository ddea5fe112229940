cimport cython
from pricetime.server.system cimport *

cdef int64_t SEARCHES_A_GROUP, REST_NS_PER_STEP, FORGIVEN_NS


@cython.final
cdef class Pace:
    cdef readonly object member, payer
    cdef dict charges
    cdef double tokens
    cdef int64_t filled_ns, charged, rest_until_ns, searches, searched_to

    @cython.locals(earned=double)
    cdef int64_t allowed(self, int64_t wanted) except -1
    @cython.locals(charged=int64_t)
    cpdef double rest_s(self) except -1
    cpdef int64_t waits_for(self, int64_t cursor, int64_t settled) noexcept
    cdef bint count_search(self) noexcept
