# Hot: built for speed.
cimport cython
from pricetime.engine._kernel cimport Caller, Collector, Market, run
from pricetime.engine.native cimport *
from pricetime.engine.receipts cimport RingBuffer


@cython.final
cdef class Core:
    cdef readonly Market market
    cdef Collector batch, single
    cdef RingBuffer receipts
    cdef bint busy
    cdef object turn

    cdef inline int acquire(self) except -1
    @cython.locals(count=Py_ssize_t, done=Py_ssize_t)
    cdef object _run_batch(self, object commands, Caller caller)
    cdef int run_one(self, Command* command) except -1
