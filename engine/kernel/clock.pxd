cdef void advance(Market market, int64_t time_ns) noexcept nogil
cdef void set_clock(Market market, int64_t time_ns) noexcept nogil
cdef int64_t next_due_ns(Market market) noexcept nogil
cdef void _expire(Market market) noexcept nogil
cdef void _look_at_timers(Market market) noexcept nogil
