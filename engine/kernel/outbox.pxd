cdef class Outbox:
    cdef Report* rows
    cdef Py_ssize_t count, size

    cdef void make_room(self) noexcept nogil


@cython.final
cdef class Collector(Outbox):
    cdef object array, unshared
    cdef bint overflowed

    cdef int start(self, Py_ssize_t size) except -1
    cdef object finish(self)
    cdef void _grow(self) noexcept
