@cython.locals(total=uint64_t)
cpdef uint64_t digest(Market market) noexcept nogil
@cython.locals(total=uint64_t)
cdef uint64_t _of_orders(Market market) noexcept nogil
@cython.locals(total=uint64_t)
cdef uint64_t _of_accounts(Market market) noexcept nogil
@cython.locals(total=uint64_t)
cdef uint64_t _of_funds(Market market) noexcept nogil
cdef inline uint64_t _hash_up_to(uint64_t value, void* record, void* field) noexcept nogil
@cython.locals(word=uint64_t)
cdef uint64_t _hash(uint64_t value, void* record, int count) noexcept nogil
