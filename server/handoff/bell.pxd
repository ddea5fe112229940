cimport cython
from pricetime.engine.native cimport *
from pricetime.server.system cimport *


@cython.final
cdef class Bell:
    cdef readonly int fd
    cdef int ring_fd
    cdef int64_t poll_ns, state

    cpdef void ring(self) noexcept nogil
    cdef bint is_armed(self) noexcept nogil
    cpdef void arm(self) noexcept nogil
    cpdef bint spin(self) noexcept nogil
    cpdef bint poll(self)
    @cython.locals(spent=int64_t)
    cpdef void answer(self) noexcept nogil
    cpdef void disarm(self) noexcept nogil
