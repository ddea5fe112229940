cimport cython


@cython.final
cdef class History:
    cdef readonly object numbers
    cdef list _unsaved
    cdef bint _was_reset
    cdef object _read

    cpdef object add(self, str kind, str time, str body)
