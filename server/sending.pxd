cimport cython
from pricetime.engine.native cimport *
from pricetime.server.system cimport *


@cython.locals(size=Py_ssize_t)
cpdef Py_ssize_t send_from(int fd, bytes data, Py_ssize_t start) except -1
