cimport cython
from pricetime.engine.native cimport *
from pricetime.server.publishing.encoder cimport Encoder
from pricetime.server.state.log cimport Log
from pricetime.server.system cimport *

cdef Py_ssize_t TURN_BYTES
cdef Encoder _encoder


cdef Py_ssize_t _add(list parts, bytes data) except -1


cdef class Peer:
    cdef readonly object socket, tls, name, on_close, queue
    cdef readonly bint closed, leaving
    cdef public object farewell
    cdef public Log log
    cdef public int64_t cursor, queued_bytes
    cdef int fd
    cdef bytes data
    cdef Py_ssize_t sent
    cdef int64_t progress_ns
    cdef bint has_more, blocked, was_cut_off
    cdef object __weakref__

    cdef Py_ssize_t encode(self, object rows, list parts) except -1
    cdef bytes when_current(self)
    @cython.locals(parts=list, size=Py_ssize_t, until=int64_t, data=bytes)
    cdef gather(self)


@cython.final
cdef class Owner(Peer):
    cdef public int64_t connection, session, wanted_seq, answered, told
    cdef public bint packed

    cdef int64_t _news(self) noexcept


@cython.final
cdef class Subscriber(Peer):
    cdef public dict frames
