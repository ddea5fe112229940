cimport cython
from pricetime.clients.fix.blotter cimport Blotter
from pricetime.clients.fix.replies cimport Replies


@cython.final
cdef class Entry:
    cdef object _client, _requests
    cdef Blotter _blotter
    cdef Replies _replies
    cdef list _nameless

    cdef _enter(self, object request)
