@cython.locals(traded=int64_t)
cdef inline void enter(Market market, Book* book, Order* taker) noexcept nogil
@cython.locals(traded=int64_t, qty=int64_t, budget=wide, cost=wide)
cdef int64_t _sweep(Market market, Book* book, Order* taker, Ladder* opposite, uint64_t reach) noexcept nogil
cdef inline void record_trade(Market market, Book* book, int64_t price) noexcept nogil
cdef inline void fill(Market market, Book* book, Order* order, int64_t price, int64_t qty, int64_t hidden_qty, uint8_t role) noexcept nogil
cdef void _pay(Market market, Book* book, Order* order, int64_t price, int64_t qty, uint8_t role) noexcept nogil
