@cython.locals(last=uint64_t)
cdef bint can_fill(Market market, Book* book, Order* taker, uint32_t ladder, uint64_t reach) noexcept nogil
cdef Survey others_within(Market market, uint16_t account, uint32_t ladder, uint64_t reach) noexcept nogil
@cython.locals(needed=wide)
cdef bint _fills_before(Market market, Order* taker, uint32_t ladder, Order* own) noexcept nogil
@cython.locals(low=uint64_t, middle=uint64_t)
cdef bint _fills_from_others(Market market, Book* book, Order* taker, uint32_t ladder, uint64_t reach) noexcept nogil
cdef inline bint has_budget(Book* book, Order* taker) noexcept nogil
@cython.locals(cost=wide)
cdef bint _can_pay(Market market, Book* book, Order* taker, Survey found, int64_t last_price) noexcept nogil
