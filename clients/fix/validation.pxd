cimport cython
from pricetime.clients.fix.codec cimport Message


@cython.final
cdef class _Test:
    cdef Py_ssize_t at
    cdef object passes, passed


@cython.final
cdef class _Shape:
    cdef object fault
    cdef dict counts
    cdef tuple _sequence
    cdef list tests
    cdef bint is_plain


@cython.locals(shape=_Shape, values=list, at=Py_ssize_t, test=_Test)
cpdef object find_fault(Message message)
