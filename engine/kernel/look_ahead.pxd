cdef inline void look_ahead(Market market, Command* commands, Py_ssize_t place, Command* copies) noexcept nogil
cdef inline Order* _likely_order(Market market, Py_ssize_t place) noexcept nogil
