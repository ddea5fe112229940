cdef int64_t _STEPS_A_ROW

cdef void get_orders(Market market, GetOrderCommand* query, bint every) noexcept nogil
@cython.locals(qty=int64_t)
cdef void get_depth(Market market, GetDepthCommand* query) noexcept nogil
@cython.locals(slot=uint32_t)
cdef void get_balances(Market market, GetBalancesCommand* query) noexcept nogil
cdef void end_answer(Market market, uint8_t event, uint16_t account, int64_t query, int64_t serial) noexcept nogil
cdef void show(Market market, Book* book, uint8_t channel) noexcept nogil
cdef void _charge_query(Market market, uint16_t account, int64_t serial) noexcept nogil
cdef void _open_order(Market market, Order* order) noexcept nogil
@cython.locals(amounts=wide)
cdef void _balance(Market market, Holding* holding) noexcept nogil
cdef void _levels(Market market, Book* book, int64_t count, bint by_order) noexcept nogil
