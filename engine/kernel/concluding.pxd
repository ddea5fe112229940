cdef void conclude(Market market, Book* book) noexcept nogil
cdef void cancel_among_many(Market market, Order* order, uint8_t why) noexcept nogil
cdef void conclude_touched(Market market) noexcept nogil
cdef void hold_stops(Market market, bint held) noexcept nogil
