@cython.final
cdef class Index:
    cdef Storage memory
    cdef Order* orders
    cdef Entry* room
    cdef Entry* entries
    cdef Entry* latest
    cdef uint64_t seed
    cdef readonly uint32_t mask, shift, count, limit
    cdef bint sparse

    cdef void point(self) noexcept nogil
    cdef bint make_room_for(self, int64_t orders) noexcept nogil
    cdef bint take_from(self, Index other, int64_t orders) noexcept nogil
    cdef void _fill(self, Entry* old, uint32_t size) noexcept nogil
    @cython.locals(size=uint32_t)
    cdef uint32_t _size_for(self, int64_t orders) noexcept nogil
    cdef void spread_out(self, int64_t orders) noexcept nogil
    cdef uint32_t _limit(self, uint32_t size) noexcept nogil
    cdef inline uint32_t hash(self, uint16_t account, uint64_t order_id) noexcept nogil
    cdef Entry* find(self, uint16_t account, uint64_t order_id) noexcept nogil
    cdef inline Entry* probe(self, uint32_t hash_, uint16_t account, uint64_t order_id) noexcept nogil
    cdef inline void add(self, Entry* entry, uint32_t slot) noexcept nogil
    cdef inline void remove(self, uint32_t slot) noexcept nogil
    cdef Entry* _entry_of(self, uint32_t slot) noexcept nogil
    cdef void _close_up(self, uint32_t hole) noexcept nogil
    cdef void _use(self, uint32_t size) noexcept nogil
    cdef void _grow(self) noexcept nogil


cdef uint64_t SEED

