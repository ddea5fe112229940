cimport cython
from pricetime.clients.fix.codec cimport Message
from pricetime.clients.fix.history cimport History
from pricetime.clients.fix.outbox cimport Outbox
from pricetime.clients.fix.validation cimport find_fault


@cython.final
cdef class Session:
    cdef readonly object state
    cdef readonly bint is_active
    cdef readonly str ending
    cdef readonly Outbox outbox
    cdef str _comp_id, _account
    cdef History _history
    cdef object _numbers, _asked_to, _heartbeat_s
    cdef dict _early
    cdef Py_ssize_t _early_bytes
    cdef double _heard_s, _moved_s, _left_s
    cdef bint _is_testing

    cpdef Message receive(self, Message message, object now)
    cdef bint _check_header(self, Message message, object now) except -1
    cdef Message _take_turn(self, Message message, object now)
    cdef Message _act(self, Message message, object now)
