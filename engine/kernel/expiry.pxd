cdef int64_t _STARTS_BYTES

@cython.locals(place=int64_t, byte=size_t, digit=int)
cdef Expiry* _sorted(Expiry* rows, Expiry* spare, int64_t count, uint32_t* starts) noexcept nogil
cdef inline int _byte_of(Expiry* row, size_t place) noexcept nogil


@cython.final
cdef class Expiries:
    cdef Storage memory
    cdef Order* orders
    cdef Terms* terms
    cdef uint32_t* heap
    cdef readonly uint32_t count
    cdef Expiry* room
    cdef Expiry* due
    cdef int64_t due_place, due_count

    cdef void point(self) noexcept nogil
    cdef uint32_t first(self) noexcept nogil
    cdef void gather(self, int64_t time_ns) noexcept nogil
    cdef void release(self) noexcept nogil
    cdef int64_t _count_due(self, uint32_t place, int64_t time_ns) noexcept nogil
    cdef int64_t next_ns(self) noexcept nogil
    cdef void add(self, uint32_t slot) noexcept nogil
    cdef void remove(self, uint32_t slot) noexcept nogil
    cdef bint _sooner(self, uint32_t one, uint32_t other) noexcept nogil
    cdef void _put(self, uint32_t place, uint32_t slot) noexcept nogil
    cdef void _sift(self, uint32_t place, uint32_t slot) noexcept nogil
