@cython.final
cdef class Funds:
    cdef Storage memory
    cdef readonly Table holdings, purses
    cdef readonly int64_t asset_count

    cdef inline AssetLimits* limits(self, uint32_t asset) noexcept nogil
    cdef inline bint reserve(self, int64_t balances) noexcept nogil
    cdef inline Holding* at(self, uint32_t slot) noexcept nogil
    cdef inline Holding* find(self, uint32_t holder, uint32_t asset) noexcept nogil
    cdef inline void find_pair(self, Account* owner, uint32_t holder, Book* book) noexcept nogil
    cdef void _find_pair(self, Account* owner, uint32_t holder, Book* book) noexcept nogil
    cdef inline Holding* open(self, uint32_t holder, uint32_t asset) noexcept nogil
    cdef Holding* _new(self, uint32_t holder, uint32_t asset) noexcept nogil
    cdef Purse* purse(self, uint32_t holder) noexcept nogil
    cdef uint32_t first_of(self, uint32_t holder) noexcept nogil
    cdef inline wide credit(self, Holding* holding, uint32_t holder, uint32_t asset) noexcept nogil
    @cython.locals(credit=wide)
    cdef inline wide unspent(self, Holding* holding, uint32_t holder, uint32_t asset) noexcept nogil
    cdef wide available(self, uint32_t holder, uint32_t asset) noexcept nogil
    cdef inline void hold(self, Book* book, Account* owner, Order* order, int64_t price, int64_t qty) noexcept nogil
    @cython.locals(value=wide, fee=wide, sign=int64_t)
    cdef inline wide trade(self, Book* book, Order* order, int64_t price, int64_t qty, bint is_maker) noexcept nogil
