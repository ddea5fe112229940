cdef void prevent_self_trade(Market market, Order* maker, Order* taker) noexcept nogil
