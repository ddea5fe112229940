cimport cython
from pricetime.engine._kernel cimport Caller, Market, Outbox, next_due_ns, run
from pricetime.engine.native cimport *
from pricetime.engine.ring cimport Ring
from pricetime.server.handoff.bell cimport Bell
from pricetime.server.handoff.gauges cimport Gauges

cdef int64_t BATCH


cdef class Matcher(Outbox):
    cdef Market market
    cdef Ring commands, receipts
    cdef Bell bell, room, publisher
    cdef Gauges gauges
    cdef object on_snapshot
    cdef readonly int64_t cursor
    cdef int64_t stopping

    @cython.locals(wants_snapshot=bint)
    cdef bint _match(self) noexcept nogil
    cdef void _sleep(self, Bell bell) noexcept nogil
    cdef void _publish(self) noexcept nogil
    cdef void make_room(self) noexcept nogil
