cdef enum Among:
    EVERY_ORDER
    DAY_ORDERS
    OUT_OF_RANGE

cdef int64_t _SHORT_SEARCH, _MOST_SWEEPS

@cython.locals(key=uint32_t, slot=uint32_t, passed=int64_t)
cdef void cancel_orders(Market market, uint32_t account, uint16_t instrument, int side, uint8_t why) noexcept nogil
cdef inline bint is_newer(Market market, Order* order, int64_t arrivals, int64_t stop_arrivals) noexcept nogil
cdef void _remember_sweep(Market market, uint32_t key) noexcept nogil
@cython.locals(why=uint8_t, rank=uint32_t)
cdef void cancel_in_book(Market market, Book* book, Among among) noexcept nogil
cdef bint _is_among(Market market, Book* book, Order* order, Among among) noexcept nogil
