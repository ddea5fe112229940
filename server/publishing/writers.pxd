cimport cython
from pricetime.engine.native cimport *
from pricetime.server.handoff.bell cimport Bell
from pricetime.server.publishing.writer cimport Writer
from pricetime.server.system cimport *

cdef Py_ssize_t TURNS_A_ROUND, PIECES


@cython.final
cdef class Writers:
    cdef readonly set all
    cdef readonly tuple timing_ms
    cdef list ready, _sending
    cdef dict _blocked
    cdef Bell _bell
    cdef object _limits, _metrics, _poll, _on_close
    cdef iovec[1024] _pieces
    cdef int[1024] _fds, _ends
    cdef Py_ssize_t[1024] _sent
    cdef Py_ssize_t _used

    cpdef mark(self, Writer writer)
    @cython.locals(fd=int)
    cdef wait(self, double timeout_s)
    @cython.locals(turns=Py_ssize_t, writer=Writer, ready=list)
    cpdef flush(self)
    cpdef dismiss(self, Writer writer, object goodbye)
    cpdef close(self, Writer writer)
    @cython.locals(writer=Writer)
    cdef look_after(self)
    cdef _prepare(self, Writer writer)
    @cython.locals(writer=Writer, sending=list, place=Py_ssize_t, sent=Py_ssize_t)
    cdef _send(self)
    @cython.locals(start=int, size=int, sent=Py_ssize_t)
    cdef void _write(self, Py_ssize_t count) noexcept nogil
    cdef _cut_off(self, Writer writer, str why)
    @cython.locals(writer=Writer)
    cdef Writer _unblock(self, int fd)
