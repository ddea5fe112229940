@cython.final
cdef class Trees:
    cdef Twig* twigs
    cdef uint64_t seed

    cdef void point(self, Storage storage, int name) noexcept nogil
    @cython.locals(beyond=bint)
    cdef void insert(self, uint32_t* root, uint32_t slot, uint32_t ladder, uint64_t key) noexcept nogil
    cdef void add(self, uint32_t slot, wide qty, wide cost) noexcept nogil
    @cython.locals(higher=bint)
    cdef void remove(self, uint32_t* root, uint32_t slot) noexcept nogil
    @cython.locals(found=uint32_t)
    cdef uint32_t first(self, uint32_t slot, uint32_t ladder) noexcept nogil
    cdef Survey within(self, uint32_t root, uint32_t ladder, uint64_t reach) noexcept nogil
    @cython.locals(qty=wide)
    cdef wide before(self, uint32_t slot) noexcept nogil
    cdef Survey _up_to(self, uint32_t slot, uint32_t ladder, uint64_t key) noexcept nogil
    cdef inline bint _is_within(self, Twig* twig, uint32_t ladder, uint64_t key) noexcept nogil
    @cython.locals(mixed=uint64_t)
    cdef inline uint64_t _rank(self, uint32_t slot) noexcept nogil
    cdef void _lift(self, uint32_t* root, uint32_t slot) noexcept nogil
    cdef void _replace(self, uint32_t* root, uint32_t old, uint32_t new) noexcept nogil
