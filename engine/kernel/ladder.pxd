@cython.final
cdef class Ladders:
    cdef Storage memory
    cdef Ladder* ladders
    cdef Level* levels
    cdef Node* nodes
    cdef Sum* sums
    cdef uint32_t* branches
    cdef uint32_t* hints
    cdef uint32_t hint_mask
    cdef readonly uint32_t levels_used, free_level, nodes_used, free_node, live_nodes
    cdef int64_t evictions
    cdef bint must_look

    cdef void point(self) noexcept nogil
    @cython.locals(grown=bint)
    cdef bint grow_nodes(self, int64_t count) noexcept nogil
    cdef bint grow_hints(self, int64_t count) noexcept nogil
    cdef inline uint32_t branch(self, uint32_t node, uint32_t digit) noexcept nogil
    cdef inline void outdate(self, Node* node) noexcept nogil
    cdef void start(self, uint32_t ladder) noexcept nogil
    cdef uint32_t find(self, uint32_t ladder, int64_t price) noexcept nogil
    @cython.locals(place=uint64_t)
    cdef inline void expect(self, uint32_t ladder, int64_t price) noexcept nogil
    cdef inline uint32_t _hint(self, uint32_t ladder, uint64_t key) noexcept nogil
    @cython.locals(place=uint64_t, branch=uint64_t)
    cdef inline uint32_t open(self, uint32_t ladder, int64_t price) noexcept nogil
    cdef inline void close(self, uint32_t slot) noexcept nogil
    cdef uint32_t after(self, uint32_t slot) noexcept nogil
    cdef inline uint32_t* _branches(self, Node* node) noexcept nogil
    cdef inline bint _is_page(self, Node* page, uint32_t ladder, uint64_t key) noexcept nogil
    cdef void _remember(self, uint32_t hint, uint32_t slot) noexcept nogil
    cdef void _mark(self, Node* node) noexcept nogil
    cdef uint32_t _page(self, uint32_t ladder, uint64_t key) noexcept nogil
    cdef inline uint32_t _new_node(self, uint64_t key, uint32_t shift, uint32_t page_of) noexcept nogil
    cdef inline void _attach(self, uint32_t parent, uint32_t child) noexcept nogil
    cdef inline void _free_node(self, Node* node) noexcept nogil
    cdef void _drop_page(self, Node* page) noexcept nogil


cdef inline uint32_t _digit(Node* node, uint64_t key) noexcept nogil
cdef inline uint64_t _beyond(Node* node, uint32_t digit) noexcept nogil
cdef inline bint _covers(Node* node, uint64_t key) noexcept nogil
