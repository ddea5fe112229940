cimport cython
from pricetime.engine.native cimport *
from pricetime.server.publishing.encoder cimport Encoder
from pricetime.server.state.reports cimport Reports, connection_of
from pricetime.server.state.log cimport Log
from pricetime.server.system cimport *

cdef Py_ssize_t TURN_BYTES, TURN_PARTS
cdef Encoder _encoder


cdef class Writer:
    cdef readonly object handover, tls, queue
    cdef readonly bint closed, leaving
    cdef readonly Log log
    cdef public int64_t cursor, queued_bytes
    cdef int fd
    cdef list parts
    cdef int64_t progress_ns
    cdef bint is_ready, has_more, blocked, finished, was_cut_off
    cdef object __weakref__

    cdef Py_ssize_t encode(self, object rows, int64_t count) except -1
    cdef bytes when_current(self)
    cdef int tell_reading_half(self) except -1
    @cython.locals(size=Py_ssize_t, until=int64_t, count=int64_t, data=bytes)
    cdef int gather(self) except -1
    cdef Py_ssize_t add(self, bytes data) except -1
    @cython.locals(whole=Py_ssize_t)
    cdef int drop(self, Py_ssize_t sent) except -1


@cython.final
cdef class OrderWriter(Writer):
    cdef readonly Reports reports
    cdef readonly int connection
    cdef object amounts
    cdef public int64_t told

    cdef int64_t _news(self) except -1


@cython.final
cdef class FeedWriter(Writer):
    cdef dict frames
