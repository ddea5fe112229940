cimport cython
from pricetime.engine.market cimport Market
from pricetime.engine.native cimport *


@cython.locals(width=wide)
cdef void centre_band(Book* book) noexcept nogil
cdef void trip_breaker(Market market, Book* book) noexcept nogil
