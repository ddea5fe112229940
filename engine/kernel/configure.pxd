cdef void open_book(Market market, uint16_t instrument) noexcept nogil
cdef void apply_setting(Market market, SetCommand* command) noexcept nogil
cdef void _set_book(Book* book, uint64_t setting, int64_t value) noexcept nogil
cdef void _set_account(Account* account, uint64_t setting, int64_t value) noexcept nogil
cdef int64_t _within(int64_t value, int64_t low, int64_t high) noexcept nogil
