# Hot: built for speed.
cimport cython
from pricetime.engine.native cimport *
from pricetime.server.system cimport *

cdef Py_ssize_t COMMAND_BYTES, WORST_BYTES, HEADER_BYTES, LONG_BATCH
cdef uint64_t[9] MASKS
cdef uint32_t SMALL_PAYLOAD_BYTES
cdef uint32_t[256] CRC_TABLE

@cython.locals(crc=uint32_t, at=Py_ssize_t)
cdef uint32_t _checksum(char* data, Py_ssize_t size) noexcept nogil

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

@cython.locals(
    at=Py_ssize_t, end=Py_ssize_t, taken=Py_ssize_t, found=uint64_t,
    checksum=uint32_t, count=uint32_t, size=uint32_t,
)
cpdef tuple expand_run(bytes data, bytes like, uint64_t position, object commands)
