cimport cython
from pricetime.clients.fix.blotter cimport Blotter
from pricetime.clients.fix.replies cimport Replies


@cython.final
cdef class Executions:
    cdef Blotter _blotter
    cdef Replies _replies
    cdef object _refuse, _requests
    cdef list _nameless
    cdef str _id_prefix

    cdef object _find_request(self, object number)
    cdef str _change(self, object order, object report, object request, dict more)
