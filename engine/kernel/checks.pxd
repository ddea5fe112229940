cdef uint8_t check_values(Book* book, Command* order) noexcept nogil
@cython.locals(must_match=bint)
cdef uint8_t check_entry(Market market, Book* book, Command* order, bint is_new) noexcept nogil
cdef bint _is_malformed(Command* order) noexcept nogil
@cython.locals(lasts=bint)
cdef bint _may_rest(Command* order) noexcept nogil
