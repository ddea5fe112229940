# Hot: built for speed.
cimport cython


@cython.final
cdef class Message:
    cdef readonly str begin_string, kind
    cdef readonly tuple tags
    cdef readonly list values
    cdef readonly dict fields
    cdef readonly Py_ssize_t size
    cdef readonly object seq
    cdef public object sent_ns


@cython.final
cdef class Parser:
    cdef bytes _data
    cdef Py_ssize_t _at

    @cython.locals(data=bytes, tags=tuple, values=list, start=Py_ssize_t, body=Py_ssize_t, end=Py_ssize_t)
    cpdef object read(self)

    cdef object _skip(self, Py_ssize_t to, str cause)


cdef dict _DATA_TAGS
cdef object _HEAD, _TRAILER
cdef list _PREFIXES

@cython.locals(total=cython.uint, at=Py_ssize_t)
cdef int _checksum(bytes data, Py_ssize_t start, Py_ssize_t end) except -1

@cython.locals(tags=list, values=list, first=Py_ssize_t, tag=cython.longlong, last=cython.longlong,
               is_negative=bint)
cdef tuple _split(bytes data, Py_ssize_t at, Py_ssize_t end)

@cython.locals(parts=list)
cpdef str encode(dict fields)

@cython.locals(data=bytes)
cpdef bytes seal(str content)
