from pricetime.engine.market cimport Market
from pricetime.engine.native cimport *


cdef void prevent_self_trade(Market market, Order* maker, Order* taker) noexcept nogil
