cimport cython
from pricetime.engine.native cimport *


@cython.final
cdef class Memory:
    cdef readonly dict arrays

    cdef void* reserve(self, str name, object dtype, Py_ssize_t count) except NULL
