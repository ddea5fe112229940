cimport cython
from pricetime.clients.fix.codec cimport seal
from pricetime.clients.fix.history cimport History


@cython.final
cdef class Outbox:
    cdef readonly Py_ssize_t waiting_bytes, resends
    cdef readonly double last_sent_s
    cdef str _names, _time
    cdef History _history
    cdef object _queue

    cpdef send(self, str kind, str body, object now)
    cdef bytes _seal(self, object seq, str kind, str time, str body)
