# Hot: built for speed.
cimport cython
from pricetime.engine._kernel cimport Caller, Collector, Market, run
from pricetime.engine.native cimport *
from pricetime.engine.observing cimport read_ahead, read_depth, write_levels
from pricetime.engine.receipts cimport RingBuffer

cdef object _INT64, _NO_TOPS

cdef int64_t _whole(str name, object value, int64_t low, int64_t high) except -1
cdef object _own_view(object array)
cdef object _checked_tops(object array, Py_ssize_t count)
@cython.locals(count=Py_ssize_t, kept=Py_ssize_t, place=Py_ssize_t)
cpdef object only_reports(object rows)


@cython.final
cdef class Core:
    cdef readonly Market market
    cdef Collector batch, single
    cdef RingBuffer receipts
    cdef bint busy
    cdef object turn

    cdef inline int acquire(self) except -1
    cpdef replace(self, Market market)
    @cython.locals(count=Py_ssize_t, done=Py_ssize_t, levels=Py_ssize_t)
    cdef object _run_batch(self, object commands, Caller caller, object tops, uint32_t instrument)
    cdef int run_one(self, Command* command) except -1
    cpdef depth(self, object levels, object instrument)
    cpdef depth_array(self, object levels, object instrument)
    @cython.locals(number=uint64_t)
    cpdef volume_ahead(self, object order_id, object account)
    cdef int64_t _listed(self, str name, object instrument) except -1
    cdef int64_t _acquire_book(self, object instrument) except -1
