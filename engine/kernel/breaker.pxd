@cython.locals(width=wide)
cdef void centre_band(Book* book) noexcept nogil
cdef void trip_breaker(Market market, Book* book) noexcept nogil
