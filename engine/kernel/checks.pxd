cdef uint8_t check_values(Book* book, Command* order) noexcept nogil
@cython.locals(must_match=bint)
cdef uint8_t check_entry(Market market, Book* book, Command* order, uint32_t old) noexcept nogil
cdef inline uint8_t check_owner(Market market, Book* book, Command* order, uint32_t old) noexcept nogil
cdef void as_command(Market market, Order* order, Command* result) noexcept nogil
cdef bint _is_malformed(Market market, Command* order) noexcept nogil
@cython.locals(lasts=bint)
cdef bint _may_rest(Command* order) noexcept nogil
