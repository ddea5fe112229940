cimport cython
from pricetime.clients.drivers.system cimport *


@cython.final
cdef class Bell:
    cdef readonly int fd
    cdef int ring_fd
    cdef bint is_rung
    cdef char byte[1]

    cpdef void ring(self) noexcept
    cpdef void clear(self) noexcept


@cython.final
cdef class Line:
    cdef public object next_request
    cdef readonly object last_sent
    cdef readonly bytes unsent
    cdef readonly list received
    cdef int fd, reads_left
    cdef Bell bell
    cdef object turn
    cdef char buffer[16384]

    @cython.locals(size=Py_ssize_t, source=cython.p_char)
    cpdef bytes exchange(self, request, bytes data)
    cpdef bytes listen(self)
    @cython.locals(size=Py_ssize_t, data=bytes, patience_ms=int)
    cdef bytes _read(self)
