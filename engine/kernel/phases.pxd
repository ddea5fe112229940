cdef void set_phase(Market market, Book* book, uint8_t phase) noexcept nogil
@cython.locals(halted=bint)
cdef void resume(Market market, Book* book) noexcept nogil
cdef void follow_schedule(Market market, Book* book, ScheduleCommand* plan) noexcept nogil
cdef void halt_venue(Market market, bint halted) noexcept nogil
cdef void delist(Market market, Book* book, bint delisted) noexcept nogil
cdef uint8_t phase_in_force(Market market, Book* book) noexcept nogil
cdef void _take_effect(Market market, Book* book) noexcept nogil
