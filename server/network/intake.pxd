# Hot: built for speed.
cimport cython
from pricetime.engine.arguments cimport set_changes, set_options
from pricetime.engine.native cimport *
from pricetime.engine.ring cimport Ring
from pricetime.server.handoff.bell cimport Bell

cdef object Add, Cancel, CancelAll, Modify, Reduce, astuple
cdef int SEARCHES_A_GROUP


@cython.final
cdef class Sender:
    cdef readonly uint16_t account
    cdef public int64_t next_request
    cdef public bint operator
    cdef int searches
    cdef int64_t searched_to

    cpdef bint may_go_on(self, int64_t done)
    cdef inline bint _must_pause_after(self, Command* command) noexcept
    cpdef bint is_new(self, int64_t request) except -1


@cython.final
cdef class Intake:
    cdef Ring ring
    cdef Bell matcher
    cdef Command* rows
    cdef readonly int64_t cursor
    cdef public int64_t requests
    cdef int64_t mask, end, stamp_ns

    cpdef int64_t open(self, int64_t now_ns)
    cpdef int64_t room(self)
    cpdef void commit(self) noexcept
    cdef inline Command* _next(self) noexcept
    cdef Command* _request(self, Sender sender, uint8_t action) noexcept
    @cython.locals(place=Py_ssize_t, fields=tuple)
    cpdef Py_ssize_t orders(self, Sender sender, list messages, Py_ssize_t start, int64_t limit) except -1
    @cython.locals(skip=int64_t, count=int64_t, place=int64_t)
    cpdef bint packed(self, Sender sender, int64_t request, object records, int64_t limit) except -1
    @cython.locals(count=int64_t, place=int64_t)
    cpdef int64_t push(self, object commands) except -1


cdef uint16_t _instrument(object number) except? 65535
cdef int _add(Command* command, tuple fields) except -1
cdef int _modify(Command* command, tuple fields) except -1
@cython.locals(for_operator=bint)
cdef void _restrict(Command* command, Sender sender) noexcept
