@cython.final
cdef class Market(Pools):
    # No Python object here either.
    cdef readonly uint32_t orders_used, terms_used, free_order, book_count
    cdef readonly int64_t stops, steps_taken, unknown_rules
    cdef public int64_t capacity, now_ns, arrivals, stop_arrivals, trades, rules, halted, stops_held
    cdef readonly bint outgrown, cramped
    cdef bint serving, any_touched
    cdef int64_t books_due_ns, request, steps, room, look_at, kept_ahead
    cdef int sender
    cdef uint32_t connection
    cdef uint32_t[16] hashes  # LOOK_AHEAD of them
    cdef uint64_t digest

    cdef bint _hold_every_name(self) noexcept nogil
    cdef void _recount(self, Order* order, int64_t qty, int64_t shown) noexcept nogil
    cdef void _uncount(self, Order* order, int64_t hidden) noexcept nogil
    cdef wide cost_to_buy(self, Order* order, int64_t qty) noexcept nogil
    cdef void charge(self, uint16_t account) noexcept nogil
    cdef inline Order* admit(self, Entry* entry, Book* book, uint16_t account, uint64_t order_id) noexcept nogil
    cdef inline bint rest(self, Book* book, Order* order, int64_t price, int64_t traded) noexcept nogil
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
    cdef inline Report* answer(self, Order* order, uint8_t event, uint8_t detail, int64_t price, int64_t qty) noexcept nogil
    cdef Report* notice(self, uint8_t event, uint16_t account, uint16_t instrument) noexcept nogil
    cdef void reject(self, Command* command, uint8_t why) noexcept nogil
    cdef inline void _show(self, Order* order, int64_t shown, int64_t trade) noexcept nogil
    cdef void describe(self, Order* order, uint8_t event, int64_t shown, int64_t trade) noexcept nogil
