# System calls, for compiled modules. system.pyi describes the same names to mypy.

from posix.unistd cimport close, read, write


cdef extern from "<poll.h>" nogil:
    struct pollfd:
        int fd
        short events, revents
    enum: POLLIN
    int poll(pollfd *fds, unsigned long count, int timeout_ms)


cdef inline bint await_input(int fd, int bell_fd, int timeout_ms) noexcept nogil:
    """Says whether `fd` can be read. The bell, or a signal, ends the wait too."""
    cdef pollfd[2] fds = [pollfd(fd, POLLIN, 0), pollfd(bell_fd, POLLIN, 0)]
    return poll(fds, 2, timeout_ms) > 0 and fds[0].revents != 0
