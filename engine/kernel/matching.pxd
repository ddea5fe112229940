cdef inline void enter(Market market, Book* book, Order* taker) noexcept nogil
cdef void _sweep(Market market, Book* book, Order* taker, Ladder* opposite, uint64_t reach) noexcept nogil
cdef inline void record_trade(Market market, Book* book, int64_t price) noexcept nogil
cdef inline void fill(Market market, Order* order, int64_t price, int64_t qty, int64_t hidden_qty, uint8_t role) noexcept nogil
