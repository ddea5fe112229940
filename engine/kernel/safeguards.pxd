cdef void guard(Account* account) noexcept nogil
@cython.locals(steps=wide)
cdef uint8_t check_account(Market market, Book* book, Command* order, bint is_new) noexcept nogil
@cython.locals(price=int64_t, is_market=bint)
cdef bint _could_pass(Market market, Book* book, Command* order, int64_t most) noexcept nogil
@cython.locals(top=wide, whole=wide, rest=wide)
cdef wide _quotient(int64_t digits, int64_t power, wide divisor) noexcept nogil
