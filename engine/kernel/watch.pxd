cdef void publish(Market market, Book* book) noexcept nogil
cdef void watch(Market market, Book* book, bint on) noexcept nogil
@cython.locals(changed=bint)
cdef bint _update_quote(Market market, Book* book) noexcept nogil
cdef void quote(Market market, Book* book, uint8_t event) noexcept nogil
@cython.locals(qty=int64_t, price=int64_t)
cdef StatusNotice* status(Market market, Book* book, uint8_t event) noexcept nogil
cdef int64_t indication(Market market, Book* book, int64_t* qty) noexcept nogil
cdef StatusNotice* write_status(Market market, Book* book, uint8_t event, int64_t price, int64_t qty) noexcept nogil
