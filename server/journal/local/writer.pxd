cimport cython
from libc.stdint cimport int64_t
from pricetime.server.journal.codec cimport Encoder
from pricetime.server.journal.local.disk cimport EINTR, errno, pwrite, sync_data

cdef Py_ssize_t QUICK_COMMANDS
cdef int NO_ROOM, _COMMANDS


cdef class SegmentWriter:
    cdef readonly int64_t segment, position
    cdef object _folder
    cdef Encoder _encoder
    cdef int _fd
    cdef bint _syncs, _settled
    cdef int64_t _offset, _room_end, _segment_bytes

    @cython.locals(written=Py_ssize_t, step=Py_ssize_t, size=Py_ssize_t)
    cdef int _store(self) noexcept nogil
