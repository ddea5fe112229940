cdef bint too_many_slices(int64_t qty, int64_t display) noexcept nogil
cdef void refill(Market market, Order* order) noexcept nogil
