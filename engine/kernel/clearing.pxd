@cython.locals(demand=wide, supply=wide, enough=wide, buys=wide, sells=wide, volume=wide, imbalance=wide,
               most=wide, least=wide, price=int64_t, lowest=int64_t, highest=int64_t, nearest=int64_t,
               last_buyers=int64_t, first_sellers=int64_t)
cdef int64_t clearing_price(Market market, Book* book, int64_t* qty) noexcept nogil
cdef wide _reaching(Market market, uint32_t ladder, int64_t price) noexcept nogil
@cython.locals(guess=int64_t, stride=int64_t, demand=wide)
cdef int64_t _turn(Market market, Book* book, int64_t low, int64_t high) noexcept nogil
cdef int64_t _reference(Market market, Book* book) noexcept nogil
cdef int64_t _nearer(int64_t reference, int64_t one, int64_t other) noexcept nogil
