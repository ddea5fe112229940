@cython.locals(is_limit=bint, old_qty=int64_t, units=wide, cost=wide, more_units=wide, more_cost=wide,
               position=wide, most=wide)
cdef uint8_t check_funds(Market market, Book* book, Command* order, Order* old) noexcept nogil
cdef bint open_both(Market market, Book* book, uint16_t account) noexcept nogil
