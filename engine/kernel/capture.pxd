cdef void _save(Market market, Order* order, SavedOrder* saved, SavedTerms* extra) noexcept nogil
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
@cython.locals(total=uint64_t)
cpdef uint64_t digest(Market market) noexcept nogil
cdef uint64_t _hash(uint64_t value, void* record, int count) noexcept nogil
