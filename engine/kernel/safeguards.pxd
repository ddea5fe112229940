cdef void guard(Account* account) noexcept nogil
@cython.locals(steps=wide)
cdef uint8_t check_account(Market market, Book* book, Command* order, bint is_new) noexcept nogil
@cython.locals(price=int64_t, value=int64_t, is_market=bint)
cdef int64_t _valuation(Market market, Book* book, Command* order) noexcept nogil
@cython.locals(found=int64_t)
cdef int64_t _takeable(Market market, Command* order, uint32_t slot, int64_t needed) noexcept nogil
@cython.locals(top=wide, whole=wide, rest=wide)
cdef wide _quotient(int64_t digits, int64_t power, wide divisor) noexcept nogil
