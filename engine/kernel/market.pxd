@cython.final
cdef class Market:
    cdef readonly Memory memory
    cdef readonly Ladders prices
    cdef readonly Index index
    cdef readonly Expiries expiries
    cdef Outbox outbox
    cdef Order* orders
    cdef Terms* terms
    cdef Level* levels
    cdef Ladder* ladders
    cdef Book* books
    cdef Account* accounts
    cdef uint32_t* scratch
    cdef uint64_t* touched
    cdef readonly uint32_t orders_used, free_order, book_count, max_books
    cdef readonly int64_t pool_size
    cdef public int64_t capacity, now_ns, arrivals, stop_arrivals, trades
    cdef readonly bint outgrown, cramped
    cdef public int64_t headroom, rules, unknown_rules
    cdef int64_t books_due_ns, request
    cdef int sender
    cdef uint32_t[16] hashes  # LOOK_AHEAD of them
    cdef uint64_t digest

    cdef inline Order* admit(self, Entry* entry, Book* book, uint16_t account, uint64_t order_id) noexcept nogil
    cdef inline bint rest(self, Book* book, Order* order, int64_t price) noexcept nogil
    cdef inline bint has_room(self) noexcept nogil
    cdef inline void enqueue(self, Order* order, uint32_t slot) noexcept nogil
    cdef inline void withdraw(self, Order* order) noexcept nogil
    cdef inline void retire(self, Order* order) noexcept nogil
    cdef inline void take(self, Order* order, int64_t qty, int64_t hidden_qty, int64_t trade) noexcept nogil
    cdef inline void cancel(self, Order* order, uint8_t why) noexcept nogil
    cdef void reduce(self, Order* order, int64_t qty, uint8_t why) noexcept nogil
    cdef inline int64_t hidden(self, Order* order) noexcept nogil
    cdef inline int64_t limit(self, Order* order) noexcept nogil
    cdef inline Report* _row(self) noexcept nogil
    cdef inline Report* report(self, Order* order, uint8_t event, uint8_t detail, int64_t qty) noexcept nogil
    cdef Report* notice(self, uint8_t event, uint16_t account, uint16_t instrument) noexcept nogil
    cdef void reject(self, Command* command, uint8_t why) noexcept nogil
    cdef inline void _show(self, Order* order, int64_t shown, int64_t trade) noexcept nogil
    cdef void describe(self, Order* order, uint8_t event, int64_t shown, int64_t trade) noexcept nogil
