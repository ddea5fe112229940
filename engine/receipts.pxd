cimport cython
from pricetime.engine.native cimport *
from pricetime.engine.ring cimport Ring


@cython.final
cdef class RingBuffer:
    cdef Ring ring
    cdef Receipt* rows
    cdef readonly int64_t capacity, dropped

    cdef bint _put(self, uint64_t maker, uint64_t taker, int64_t price, int64_t qty) noexcept
    @cython.locals(maker=uint64_t)
    cdef void record(self, Report* reports, Py_ssize_t count) noexcept
