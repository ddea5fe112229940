cdef void wait(Market market, Book* book, Order* order) noexcept nogil
cdef void enqueue_stop(Market market, Order* order) noexcept nogil
cdef inline void fire_stops(Market market, Book* book) noexcept nogil
cdef void _run_cascade(Market market, Book* book, Ladder* due) noexcept nogil
cdef uint8_t _check_firing(Market market, Book* book, Order* order) noexcept nogil
cdef inline uint32_t _ladder(uint32_t instrument, uint32_t trigger, uint32_t side) noexcept nogil
cdef inline void _look(Market market, Book* book) noexcept nogil
cdef inline void _collect(Market market, Book* book, uint32_t trigger, uint32_t side, int64_t price) noexcept nogil
cdef void _make_due(Market market, Book* book, uint32_t level) noexcept nogil
cdef inline void forget_trades(Book* book) noexcept nogil
