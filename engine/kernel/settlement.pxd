@cython.locals(lot_value=wide, slot=uint32_t, by_operator=bint)
cdef uint8_t settle(Market market, Book* book, int64_t price) noexcept nogil
cdef bint _shares_its_base(Market market, Book* book) noexcept nogil
@cython.locals(holders=int64_t, slot=uint32_t, value=wide, after=wide)
cdef uint8_t _check_holders(Market market, Book* book, wide lot_value) noexcept nogil
@cython.locals(value=wide)
cdef void _convert(Market market, Book* book, Holding* base, wide lot_value) noexcept nogil
@cython.locals(size=wide, part=wide, value=wide, rest=wide, place=int)
cdef wide _worth(Book* book, wide units, wide lot_value) noexcept nogil
cdef void _cancel_holding(Market market, uint16_t account, int64_t asset) noexcept nogil
