cdef enum Caller:
    USER  # may give only actions
    OWNER  # controls too
    SERVER  # and wants to hear when requests are done


@cython.locals(unusual=bint)
cdef Py_ssize_t run(Market market, Command* commands, Py_ssize_t count, Caller caller) noexcept nogil
@cython.locals(named=bint, connection=uint32_t)
cdef inline bint _begin(Market market, Command* command, Caller caller) noexcept nogil
cdef inline bint _has_account(Market market, int64_t number) noexcept nogil
cdef inline uint8_t _request(Market market, Command* command, uint32_t hash_) noexcept nogil
cdef uint8_t _rare_request(Market market, Command* command) noexcept nogil
cdef uint8_t _manage_account(Market market, uint8_t action, uint64_t number) noexcept nogil
cdef uint8_t _manage_book(Market market, Command* command) noexcept nogil
