cimport cython
from libc.stdint cimport int64_t, uint8_t


cdef class Peer:
    cdef readonly int fd
    cdef readonly int64_t seq
    cdef bytearray _buffer
    cdef Py_ssize_t _size
    cdef uint8_t* _at

    @cython.locals(start="uint8_t*", end="uint8_t*", frame="uint8_t*", got=Py_ssize_t, size=int64_t)
    cdef int receive(self) except -1
    cdef int take(self, int64_t tag, int64_t fields) except -1
    cdef int64_t count(self) except -1
    cdef int64_t number(self) except? -1
    @cython.locals(value=int64_t)
    cdef int64_t wide(self, int width) noexcept
    cdef int pass_over(self, int64_t fields) except -1


cdef class Script:
    cdef list frames
    cdef const int64_t[:] events
    cdef const int64_t[:] ids


cdef class Bot(Peer):
    cdef readonly int64_t answered, fills
    cdef Script _script
    cdef int64_t _sent, _sent_ns

    cdef int take(self, int64_t tag, int64_t fields) except -1
    @cython.locals(data=bytes)
    cdef int send(self, int64_t now_ns) except -1


cdef class Subscriber(Peer):
    cdef int take(self, int64_t tag, int64_t fields) except -1


@cython.locals(peer=Peer, bot=Bot, waiting=int64_t, now_ns=int64_t, end_ns=int64_t)
cpdef list drive(list bots, list subscribers, double seconds)
