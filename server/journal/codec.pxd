cimport cython
from libc.stdint cimport uint32_t, uint64_t

cdef extern from *:
    int leading_zeros "__builtin_clzll"(uint64_t) noexcept nogil
    int trailing_zeros "__builtin_ctz"(uint32_t) noexcept nogil

cdef Py_ssize_t COMMAND_BYTES, WORST_BYTES, LONG_BATCH
cdef uint64_t[9] MASKS

@cython.locals(
    previous=uint64_t[8], word=uint64_t, change=uint64_t, length=uint32_t, lengths=uint32_t,
    at=Py_ssize_t, start=Py_ssize_t, row=Py_ssize_t, column=int,
)
cdef Py_ssize_t _shrink(void* source, Py_ssize_t count, void* target) noexcept nogil

@cython.locals(
    previous=uint64_t[8], change=uint64_t, length=uint32_t, lengths=uint32_t,
    at=Py_ssize_t, row=Py_ssize_t, column=int,
)
cdef bint _expand(void* source, Py_ssize_t size, void* target, Py_ssize_t count) noexcept nogil
