@cython.locals(bits=uint64_t, slot=uint32_t)
cdef Survey survey(Market market, uint32_t ladder, uint64_t reach, wide enough) noexcept nogil
cdef wide total_within(Market market, uint32_t ladder, uint64_t reach) noexcept nogil
cdef inline void _count_level(Market market, Book* book, uint32_t ladder, uint32_t slot, Survey* found) noexcept nogil
cdef inline wide _level_cost(Book* book, uint32_t ladder, Level* level) noexcept nogil
@cython.locals(bits=uint64_t, qty=wide, cost=wide)
cdef Sum* _sum_below(Market market, Book* book, uint32_t ladder, uint32_t slot) noexcept nogil
@cython.locals(slot=uint32_t, start=uint32_t)
cdef bint count_own(Market market, uint16_t account) noexcept nogil
@cython.locals(slot=uint32_t, start=uint32_t)
cdef int64_t shown_ahead(Market market, Order* order) noexcept nogil
@cython.locals(ready=bint)
cdef bint _have_trees(Market market) noexcept nogil
