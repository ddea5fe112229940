cdef class Pools:
    cdef readonly Storage memory
    cdef readonly Ladders prices
    cdef readonly Index index
    cdef readonly Expiries expiries
    cdef readonly Funds funds
    cdef readonly Table connections, sweeps
    cdef Trees own, queues
    cdef Outbox outbox
    # A copy takes all that follows as it is, so no Python object may come after this line.
    cdef Order* orders
    cdef Terms* terms
    cdef Level* levels
    cdef Ladder* ladders
    cdef Book* books
    cdef Account* accounts
    cdef uint64_t* touched
    cdef readonly uint32_t max_books
    cdef readonly int64_t pool_size

    cdef void point(self) noexcept nogil
    @cython.locals(held=bint)
    cdef bint hold_books(self, int64_t last) noexcept nogil
    cdef bint hold_accounts(self, int64_t last) noexcept nogil
    @cython.locals(held=bint)
    cdef bint hold_orders(self, int64_t count) noexcept nogil
    @cython.locals(held=bint)
    cdef bint hold_trees(self, int64_t slots) noexcept nogil
    @cython.locals(held=bint)
    cdef bint hold_terms(self, int64_t slots) noexcept nogil
    cdef int64_t _size_for(self, int name, int64_t last, int64_t most) noexcept nogil
