# Hot: built for speed.
cimport cython
from libc.stdint cimport uint8_t, uint32_t, uint64_t
from pricetime.engine.native cimport address_of, highest_bit, memcpy
from pricetime.server.system cimport memcmp, size_of

cdef Py_ssize_t COMMAND_BYTES, WORST_BYTES, HEADER_BYTES, LONG_BATCH
cdef uint64_t[8] NO_COMMAND
cdef uint64_t[9] MASKS
cdef uint32_t[4096] CRC_TABLES

cdef inline uint32_t _fold(uint32_t word, int zeros) noexcept nogil

@cython.locals(crc=uint32_t, later=uint32_t, words=uint32_t[4], at=Py_ssize_t)
cdef uint32_t _checksum(char* data, Py_ssize_t size) noexcept nogil

@cython.locals(change=uint64_t, before=uint64_t)
cdef inline Py_ssize_t _put(uint8_t* word, uint8_t* previous, uint8_t* out) noexcept nogil

cdef inline Py_ssize_t _put_four(
    uint8_t* words, uint8_t* previous, uint8_t* out, uint8_t* lengths
) noexcept nogil

@cython.locals(at=Py_ssize_t, _=Py_ssize_t)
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


@cython.final
cdef class Encoder:
    cdef readonly bytes mark
    cdef char* record
    cdef Py_ssize_t size, _capacity
    cdef bytearray _buffer
    cdef void* _commands
    cdef uint32_t _count

    @cython.locals(size=Py_ssize_t, count=Py_ssize_t, capacity=Py_ssize_t)
    cdef Py_ssize_t take(self, object commands) except -1
    @cython.locals(size=uint32_t, checksum=uint32_t)
    cdef void build(self, int kind, uint64_t position, bint settled) noexcept nogil
