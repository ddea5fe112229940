@cython.locals(result=wide)
cdef inline wide product(wide one, wide other) noexcept nogil
@cython.locals(parts=wide, few=int64_t)
cdef inline wide share(wide value, int64_t rate) noexcept nogil
cdef inline wide cost_of(Book* book, int64_t price) noexcept nogil
@cython.locals(value=wide, maker_fee=wide, taker_fee=wide)
cdef wide _cost(Book* book, int64_t price) noexcept nogil
