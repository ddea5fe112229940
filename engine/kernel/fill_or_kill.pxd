cdef bint can_fill(Market market, Book* book, Order* taker, uint32_t ladder, uint64_t reach) noexcept nogil
