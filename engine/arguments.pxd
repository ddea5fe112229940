from pricetime.engine.native cimport *


cdef int set_options(Command* command, object display, object stop) except -1
cdef int set_changes(Command* command, object price, object qty, object total_qty, object stop) except -1
cdef uint8_t to_side(object is_buy) except 255
cdef bint to_truth(str name, object value) except -1
cdef uint8_t to_member(str name, object value, object kind) except 255
cdef int64_t to_number(str name, object value) except? -1
