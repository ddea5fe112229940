@cython.final
cdef class Table:
    cdef Storage storage
    cdef int name
    cdef int64_t record_bytes
    cdef readonly int64_t count
    cdef int64_t size

    cdef inline void* at(self, int64_t slot) noexcept nogil
    cdef inline uint32_t find(self, uint32_t key) noexcept nogil
    cdef uint32_t claim(self, uint32_t key) noexcept nogil
    cdef inline bint reserve(self, int64_t more) noexcept nogil
    cdef void empty(self) noexcept nogil
    cdef inline Entry* _keys(self) noexcept nogil
    @cython.locals(place=uint64_t)
    cdef inline Entry* _entry(self, uint32_t key) noexcept nogil
    cdef bint _double(self) noexcept nogil
