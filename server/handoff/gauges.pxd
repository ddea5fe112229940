from libc.stdint cimport int64_t


cdef class Gauges:
    cdef public int64_t room
