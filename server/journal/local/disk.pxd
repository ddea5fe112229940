# The system calls of an append. disk.pyi describes the same names to mypy.

from libc.errno cimport EINTR, errno
from posix.unistd cimport pwrite

cdef extern from "<fcntl.h>" nogil:
    """
    #ifdef F_FULLFSYNC
    #define pt_sync(fd) fcntl(fd, F_FULLFSYNC)
    #else
    #define pt_sync(fd) fdatasync(fd)
    #endif
    """
    int sync_data "pt_sync" (int fd)
