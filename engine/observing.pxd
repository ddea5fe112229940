cimport cython
from pricetime.engine._kernel cimport Market, clearing_price, shown_ahead
from pricetime.engine.native cimport *

cdef tuple _PHASES

cdef void write_levels(Market market, uint32_t instrument, int64_t levels, int64_t* cells) noexcept nogil
@cython.locals(count=int64_t)
cdef int64_t _write_side(Market market, uint32_t ladder, int64_t levels, int64_t* cells) noexcept nogil
@cython.locals(price=int64_t, volume=int64_t)
cdef object read_depth(Market market, uint32_t instrument, int64_t levels)
@cython.locals(place=int64_t)
cdef list _pairs(int64_t* cells, int64_t count)
cdef object _tick(int64_t price)
cdef object read_ahead(Market market, uint16_t account, uint64_t order_id)
