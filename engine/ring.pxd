cimport cython
from pricetime.engine.memory cimport Memory
from pricetime.engine.native cimport *


@cython.final
cdef class Ring:
    cdef Memory memory
    cdef readonly object array
    cdef readonly int64_t size
    cdef void* rows
    cdef int64_t* cursors

    cpdef int64_t written(self) noexcept nogil
    cpdef int64_t consumed(self) noexcept nogil
    cpdef int64_t room(self) noexcept nogil
    cpdef void publish(self, int64_t written) noexcept nogil
    cpdef void consume(self, int64_t consumed) noexcept nogil
    cdef int64_t place(self, int64_t cursor) noexcept nogil
    cpdef int64_t stretch(self, int64_t start, int64_t end) noexcept nogil
