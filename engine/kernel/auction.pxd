@cython.locals(demand=wide, supply=wide, volume=wide, surplus=wide, imbalance=wide, most=wide, least=wide,
               price=int64_t, lowest=int64_t, highest=int64_t, nearest=int64_t,
               all_buyers=bint, all_sellers=bint)
cdef int64_t clearing_price(Market market, Book* book, int64_t* qty) noexcept nogil
cdef int64_t _distance(Book* book, int64_t price) noexcept nogil
@cython.locals(volume=int64_t)
cdef void uncross(Market market, Book* book) noexcept nogil
