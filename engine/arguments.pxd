cimport cython
from pricetime.engine.native cimport *


@cython.locals(overflow=int)
cdef int64_t to_int64(object number) except? -1
cdef uint8_t to_code(object number) except 255
cdef int set_options(Command* command, object display, object stop) except -1
cdef int set_changes(Command* command, object price, object qty, object total_qty, object stop) except -1
