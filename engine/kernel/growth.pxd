cdef int64_t _NODES_A_COMMAND, _ORDER_BYTES, _LEFT_FREE_BYTES

cdef void make_room(Market market) noexcept nogil
@cython.locals(needed=bint, may=bint, step=int64_t)
cdef void _grow_orders(Market market, int64_t limit, int64_t ahead) noexcept nogil
cdef int64_t _margin(Market market) noexcept nogil
cdef bint _could_have(int64_t size) noexcept nogil
cdef bint _hold_orders(Market market, int64_t count) noexcept nogil
cdef bint _hold_worst_case(Market market, int64_t count) noexcept nogil
@cython.locals(size=int64_t)
cdef void _grow_hints(Market market) noexcept nogil
@cython.locals(twin=Market, name=int, table=Table, original=Table)
cpdef Market copy_market(Market source)
cdef int64_t _used(Market market, int name) noexcept nogil
@cython.locals(wanted=int64_t)
cdef bint hold_nodes(Market market) noexcept nogil
