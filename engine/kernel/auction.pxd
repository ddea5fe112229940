@cython.locals(volume=int64_t)
cdef void uncross(Market market, Book* book) noexcept nogil
