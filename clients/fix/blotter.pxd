cimport cython


@cython.final
cdef class Blotter:
    cdef readonly dict by_id
    cdef dict _open, _current, _asking, _changed, _new_names
    cdef object _shelf

    cpdef object find(self, str name)
    cpdef asked(self, object request)
    cpdef opened(self, object order)
    cpdef answered(self, object request)
    cpdef rename(self, object order, str name)
    cpdef changed(self, object order)
    cdef object _held(self, str key)
