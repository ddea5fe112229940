cdef void settle(Market market, Book* book) noexcept nogil
cdef void set_phase(Market market, Book* book, uint8_t phase) noexcept nogil
cdef void cancel_orders(Market market, uint16_t account, uint16_t instrument, int side, uint8_t why) noexcept nogil
cdef void disconnect(Market market, int first, int last) noexcept nogil
cdef void _cancel_owned(Market market, uint16_t account, uint16_t instrument, int side, uint8_t why) noexcept nogil
cdef void advance(Market market, int64_t time_ns) noexcept nogil
cdef int64_t next_due_ns(Market market) noexcept nogil
cdef void _cancel_among_many(Market market, Order* order, uint8_t why) noexcept nogil
cdef void _settle_touched(Market market) noexcept nogil
