cdef void obey(Market market, Command* command) noexcept nogil
cdef bint _of_account(Market market, Command* command) noexcept nogil
cdef bint _of_venue(Market market, Command* command) noexcept nogil
cdef void _of_book(Market market, Book* book, Command* command) noexcept nogil
cdef void _answer(Market market, Command* query) noexcept nogil
cdef void _set_rules(Market market, int64_t version) noexcept nogil
