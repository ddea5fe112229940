# Hot: built for speed.
cimport cython
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memmove

ctypedef int64_t[::1] Ints
ctypedef uint8_t[:, ::1] Page


@cython.locals(last=int64_t, row=int64_t, column=int64_t, start=int64_t, byte=uint8_t)
cpdef int64_t find_cells(
    bytes data, uint8_t delimiter, int64_t[:, ::1] starts, int64_t[:, ::1] ends
) except -1

@cython.locals(mask=int64_t, slots=Ints, count=int64_t, mixed=int64_t, slot=int64_t, place=int64_t)
cpdef int64_t find_distinct(bytes data, Ints starts, Ints ends, Ints places, Ints firsts) except -1

cdef bint _same(
    bytes data, int64_t start, int64_t end, int64_t other_start, int64_t other_end
) except -1

@cython.locals(
    near_overflow=uint64_t, value=uint64_t, count=int64_t, places=int64_t, mark=uint8_t,
    byte=uint8_t, place=int64_t,
)
cpdef scan_digits(bytes data, Ints starts, Ints ends, uint64_t[::1] values, int64_t[:, ::1] shapes)

@cython.locals(cursor=int64_t, place=int64_t)
cpdef put_texts(Page page, Ints used, bytes data, Ints ends, Ints choices)

@cython.locals(cursor=int64_t, size=uint64_t, rest=uint64_t, count=int64_t, digit=int64_t)
cpdef put_numbers(Page page, Ints used, uint64_t[::1] sizes, Ints signs, Ints places)

@cython.locals(cursor=int64_t, size=int64_t)
cpdef join_rows(Page page, Ints used, uint8_t[::1] lines)
