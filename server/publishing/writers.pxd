cimport cython
from pricetime.engine.native cimport *
from pricetime.server.handoff.bell cimport Bell
from pricetime.server.publishing.writer cimport Peer
from pricetime.server.system cimport *

cdef int64_t TURNS_A_ROUND


@cython.final
cdef class Peers:
    cdef readonly set all
    cdef public set ready
    cdef public object on_close
    cdef readonly tuple timing_ms
    cdef dict _blocked
    cdef Bell _bell
    cdef object _limits, _metrics, _poll

    @cython.locals(fd=int)
    cdef wait(self, double timeout_s)
    @cython.locals(turns=int64_t)
    cdef flush_ready(self)
    @cython.locals(resumed=bint)
    cpdef flush(self, Peer peer)
    cpdef dismiss(self, Peer peer, object goodbye)
    cpdef close(self, Peer peer)
    @cython.locals(peer=Peer)
    cdef look_after(self)
    cdef _cut_off(self, Peer peer, str why)
    @cython.locals(peer=Peer)
    cdef Peer _unblock(self, int fd)


cdef bint _send(Peer peer) except -1
