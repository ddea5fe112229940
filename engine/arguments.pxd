from pricetime.engine.native cimport *


cdef int set_options(Command* command, object display, object stop) except -1
cdef int set_changes(Command* command, object price, object qty, object total_qty, object stop) except -1
