cdef inline uint8_t add(Market market, Command* command, Entry* entry) noexcept nogil
cdef uint8_t _add_any(Market market, Book* book, Command* command, Entry* entry) noexcept nogil
cdef inline Order* _admit(Market market, Book* book, Command* command, Entry* entry) noexcept nogil
cdef inline uint8_t change(Market market, Command* command, uint32_t slot) noexcept nogil
cdef inline void _finish(Market market, Book* book) noexcept nogil
cdef inline bint _is_plain(Command* command) noexcept nogil
cdef inline bint _passes_at_once(Market market, Book* book, Command* command) noexcept nogil
cdef void _mark_given(Command* command) noexcept nogil
cdef void _set_terms(Market market, Order* order, Command* command) noexcept nogil
cdef inline void _arrive(Market market, Book* book, Order* order, int64_t price, uint8_t event) noexcept nogil
@cython.locals(plain=bint)
cdef inline uint8_t _modify(Market market, Book* book, Order* order, Command* command) noexcept nogil
@cython.locals(malformed=bint, sets_qty=bint, already_filled=bint)
cdef uint8_t _modify_any(Market market, Book* book, Order* order, Command* command) noexcept nogil
@cython.locals(sets_type=bint)
cdef bint _changes_kind(Command* old, Command* command) noexcept nogil
