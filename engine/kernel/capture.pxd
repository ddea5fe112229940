cdef void save_order(Market market, Order* order, SavedOrder* saved, SavedTerms* extra) noexcept nogil
cpdef Py_ssize_t copy_orders(Market market, object order_array, object terms_array) except -1
@cython.locals(with_terms=Py_ssize_t)
cdef Py_ssize_t _copy(Market market, SavedOrder* orders, SavedTerms* terms) noexcept nogil
@cython.locals(place=Py_ssize_t)
cpdef restore_orders(Market market, object order_array, object terms_array)
cdef bint _restore(Market market, SavedOrder* saved, SavedTerms* extra) noexcept nogil
@cython.locals(lasts=bint)
cdef bint _is_sound(Market market, SavedOrder* saved, SavedTerms* extra) noexcept nogil
@cython.locals(number=Py_ssize_t)
cpdef derive_the_rest(Market market)
cpdef restore_connection(Market market, uint16_t account, uint8_t number)
cpdef restore_balance(Market market, uint32_t holder, uint16_t asset)
@cython.locals(dearer=wide)
cdef bint _is_affordable(Book* book, SavedOrder* saved) noexcept nogil
