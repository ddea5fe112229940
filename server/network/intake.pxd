# Hot: built for speed.
cimport cython
from pricetime.engine.arguments cimport set_changes, set_options
from pricetime.engine.native cimport *
from pricetime.engine.ring cimport Ring
from pricetime.server.handoff.bell cimport Bell
from pricetime.server.handoff.gauges cimport Gauges
from pricetime.server.network.pacing cimport Pace

cdef object Add, Cancel, CancelAll, Modify, Reduce, astuple
cdef int64_t MANY_COMMANDS


@cython.final
cdef class Sender:
    cdef readonly uint16_t account
    cdef readonly uint8_t connection
    cdef readonly int64_t next_request
    cdef readonly Pace pace
    cdef object member

    cpdef bint is_new(self, int64_t request) except -1


@cython.final
cdef class Intake:
    cdef Ring ring
    cdef Bell matcher, publisher
    cdef Gauges gauges
    cdef Command* rows
    cdef readonly int64_t cursor, requests
    cdef int64_t mask, stamp_ns, rung_at

    cpdef void stamp(self, int64_t now_ns) noexcept
    cpdef int64_t settled(self) noexcept
    cdef int64_t order_room(self) noexcept
    cdef bint has_many_uncommitted(self) noexcept
    cpdef int64_t room(self) noexcept
    cpdef void commit(self) noexcept
    cdef inline Command* _next(self) noexcept
    cdef inline Command* _begin(self, uint8_t action) noexcept
    cdef inline void _sign(self, Sender sender, Command* command) noexcept
    cdef void acknowledge(self, Sender sender, int64_t seq) noexcept
    @cython.locals(place=Py_ssize_t, fields=tuple)
    cpdef Py_ssize_t orders(self, Sender sender, list messages, Py_ssize_t start, int64_t limit) except -1
    @cython.locals(skip=int64_t, count=int64_t, place=int64_t, operator=bint)
    cpdef bint packed(self, Sender sender, int64_t request, object records, int64_t limit) except -1
    @cython.locals(count=int64_t, place=int64_t)
    cpdef int64_t push(self, object commands) except -1


cpdef uint16_t instrument_number(object number) except? 65535
cdef int _add(Command* command, tuple fields) except -1
cdef int _modify(Command* command, tuple fields) except -1
cdef bint _may_trade(Sender sender) except -1
cdef void _restrict(Command* command, bint operator) noexcept
cdef void _refuse(Command* command, uint8_t reason) noexcept
