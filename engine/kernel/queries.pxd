cdef void get_orders(Market market, Command* query) noexcept nogil
cdef void get_depth(Market market, Command* query) noexcept nogil
cdef void show(Market market, Book* book, uint8_t channel) noexcept nogil
cdef void _open_order(Market market, Order* order) noexcept nogil
cdef void _levels(Market market, Book* book, int64_t count, bint by_order) noexcept nogil
