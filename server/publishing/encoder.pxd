# Hot: built for speed.
cimport cython
from pricetime.engine.native cimport *
from pricetime.server.state.reports cimport connection_of, untagged
from pricetime.server.system cimport size_of

cdef int REPORT_TAG, PACKED_TAG, DONE_TAG, OPEN_ORDER_TAG, TRADE_TAG, QUOTE_TAG, LEVEL_TAG, ORDER_TAG, STATUS_TAG


@cython.final
cdef class Encoder:
    cdef bytearray buffer
    cdef uint8_t* start
    cdef uint32_t messages

    cdef uint8_t* _begin(self, Py_ssize_t rows) except NULL
    cdef bytes _finish(self, uint8_t* out, Py_ssize_t left_out=*)
    cdef uint8_t* _message(self, uint8_t* out, int tag, int fields) noexcept
    cdef uint8_t* _done(self, uint8_t* out, int64_t request) noexcept
    @cython.locals(place=Py_ssize_t)
    cpdef bytes reports(self, object array, int64_t seq, int64_t done, int connection, dict fees=*)
    @cython.locals(place=Py_ssize_t)
    cpdef as_seen_by(self, object array, int connection)
    @cython.locals(size=Py_ssize_t)
    cpdef list packed(self, object array, int64_t seq, int64_t done, bytes fees=*)
    @cython.locals(place=Py_ssize_t)
    cpdef bytes open_orders(self, object array)
    @cython.locals(place=Py_ssize_t)
    cpdef bytes trades(self, object array)
    @cython.locals(place=Py_ssize_t)
    cpdef bytes updates(self, object array, int channel)
    cdef uint8_t* _update(self, uint8_t* out, Report* row, int channel) noexcept


cdef uint8_t* _text(uint8_t* out, bytes text) except NULL
cdef Py_ssize_t _count(object rows) except -1
cdef int64_t _own(int64_t request, int connection) noexcept
cdef uint8_t* _big_endian(uint8_t* out, uint8_t marker, uint64_t value, int size) noexcept
cdef uint8_t* _unsigned(uint8_t* out, uint64_t value) noexcept
cdef uint8_t* _signed(uint8_t* out, int64_t value) noexcept
cdef uint8_t* _optional(uint8_t* out, int64_t value, bint given) noexcept
