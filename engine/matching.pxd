from pricetime.engine.breaker cimport trip_breaker
from pricetime.engine.fill_or_kill cimport can_fill
from pricetime.engine.iceberg cimport refill
from pricetime.engine.market cimport Market
from pricetime.engine.native cimport *
from pricetime.engine.self_trade cimport prevent_self_trade


cdef void enter(Market market, Book* book, Order* taker) noexcept nogil
cdef void _sweep(Market market, Book* book, Order* taker, Ladder* opposite, uint64_t reach) noexcept nogil
cdef void record_trade(Market market, Book* book, int64_t price) noexcept nogil
cdef void fill(Market market, Order* order, int64_t price, int64_t qty, int64_t hidden_qty, uint8_t role) noexcept nogil
