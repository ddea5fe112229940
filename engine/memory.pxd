cimport cython
from cpython.buffer cimport PyBUF_SIMPLE, PyBuffer_Release, PyObject_GetBuffer


cdef inline void* address_of(object array) except? NULL:
    # Valid for as long as the caller keeps the array.
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_SIMPLE)
    cdef void* address = view.buf
    PyBuffer_Release(&view)
    return address


@cython.final
cdef class Memory:
    cdef readonly dict arrays

    cdef void* reserve(self, str name, object dtype, Py_ssize_t count) except NULL
