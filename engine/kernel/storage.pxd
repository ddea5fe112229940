cdef int64_t* _record_bytes
cdef int64_t _LINE_BYTES, _HUGE_BYTES

cdef int64_t _with_slack(int64_t size) noexcept nogil


@cython.final
cdef class Storage:
    cdef char* blocks[24]  # PoolName.COUNT of each
    cdef char* starts[24]
    cdef int64_t counts[24]

    @cython.locals(number=int)
    cpdef array(self, str name)
    cdef inline char* start(self, int name) noexcept nogil
    cdef inline int64_t count(self, int name) noexcept nogil
    cdef bint grow(self, int name, int64_t count) noexcept nogil
    cdef bint grow_with_zeros(self, int name, int64_t count) noexcept nogil
    cdef bint copy_pool(self, int name, Storage source, int64_t used) noexcept nogil
    cdef void _adopt(self, int name, char* block, int64_t count) noexcept nogil
