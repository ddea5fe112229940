cimport cython
from pricetime.engine.native cimport *
from pricetime.server.state.log cimport Log


cdef int64_t connection_of(int64_t request) noexcept
cdef int64_t untagged(int64_t request) noexcept


@cython.final
cdef class Fees(Log):
    cdef int keep(self, Report* fee, int64_t number) except -1
    @cython.locals(place=int64_t)
    cpdef list amounts(self, int64_t start, int64_t end)
    cpdef int forget_those_before(self, int64_t number) except -1
    @cython.locals(low=int64_t, high=int64_t, step=int64_t, middle=int64_t)
    cdef int64_t _find(self, int64_t number) except -1
    cdef FeeNotice* _at(self, int64_t place) except NULL


@cython.final
cdef class Reports(Log):
    cdef public Fees fees
    cdef public Log transfers
    cdef public dict done, acks
    cdef readonly list readers
    cdef int64_t tags, counted
    cdef bint closed
