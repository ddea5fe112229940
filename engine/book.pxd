cimport cython
from pricetime.engine.core cimport Core
from pricetime.engine.ladder cimport ladder_of
from pricetime.engine.native cimport *
from pricetime.engine.results cimport OrderResult, summarise

cdef extern from "Python.h":
    long long PyLong_AsLongLongAndOverflow(object number, int* overflow) except? -1


@cython.locals(overflow=int)
cdef int64_t _whole(object number) except? -1
cdef uint8_t _code(object number) except? 255
cdef bint _name(Command* command, uint8_t action, object order_id, object account) except -1


@cython.final
cdef class LimitOrderBook:
    cdef Core core
    cdef object venue
    cdef readonly object config

    cdef OrderResult _order(self, Command* command)
    cdef OrderResult _invalid(self, Command* command, uint8_t why)
    cdef bint _change(self, Command* command) except -1
    cdef object _best(self, uint32_t side)
    cdef int64_t _volume(self, uint32_t side, int64_t price) except -1
