@cython.final
cdef class Expiries:
    cdef Memory memory
    cdef Order* orders
    cdef Terms* terms
    cdef uint32_t* heap
    cdef readonly uint32_t count

    cdef int64_t next_ns(self) noexcept nogil
    cdef void add(self, uint32_t slot) noexcept nogil
    cdef void remove(self, uint32_t slot) noexcept nogil
    cdef bint _sooner(self, uint32_t one, uint32_t other) noexcept nogil
    cdef void _put(self, uint32_t place, uint32_t slot) noexcept nogil
    cdef void _sift(self, uint32_t place, uint32_t slot) noexcept nogil
