cimport cython
from pricetime.clients.fix.codec cimport encode


@cython.final
cdef class Replies:
    cdef object _send, _new_id

    @cython.locals(fields=dict)
    cpdef execution(self, object order, str exec_type, object time_ns, dict more)
