cimport cython
from pricetime.engine._kernel cimport Caller, Market, Outbox, next_due_ns, run
from pricetime.engine.native cimport *
from pricetime.engine.ring cimport Ring
from pricetime.server.handoff.bell cimport Bell

cdef int64_t BATCH


cdef class Matcher(Outbox):
    cdef Market market
    cdef Ring commands, receipts
    cdef Bell bell, publisher
    cdef object on_snapshot
    cdef readonly int64_t cursor
    cdef int64_t stopping, blocked

    cdef void room_made(self) noexcept
    @cython.locals(wants_snapshot=bint)
    cdef bint _match(self) noexcept nogil
    cdef void _sleep(self) noexcept nogil
    cdef void _publish(self) noexcept nogil
    cdef void make_room(self) noexcept nogil
