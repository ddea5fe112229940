cdef uint32_t connection_of(Market market, Command* command) noexcept nogil
cdef bint open_connection(Market market, uint32_t account, uint32_t number) noexcept nogil
cdef Connection* _named(Market market, uint32_t account, uint32_t number) noexcept nogil
cdef inline int64_t _requests(Market market, uint32_t account, uint32_t number) noexcept nogil
cdef inline void begin_requests(Market market, uint32_t account, int64_t number) noexcept nogil
cdef inline void finish_requests(Market market) noexcept nogil
cdef void log_in(Market market, LoginCommand* login, uint32_t number) noexcept nogil
cdef void log_out(Market market, uint32_t account, uint32_t number, uint64_t serial) noexcept nogil
cdef void log_out_all(Market market) noexcept nogil
cdef void free_connection(Market market, uint32_t account, uint32_t number) noexcept nogil
@cython.locals(connection=uint32_t)
cdef void close_account(Market market, uint32_t number) noexcept nogil
cdef void _disconnect(Market market, uint32_t number, uint32_t connection) noexcept nogil
cdef void _take_orders(Market market, Connection* named, bint cancel) noexcept nogil
cdef void forget_sessions(Market market) noexcept nogil
