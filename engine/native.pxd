# What compiled modules take from C. native.pyi describes the same names to mypy.

from cpython.buffer cimport PyBUF_SIMPLE, PyBuffer_Release, PyObject_GetBuffer
from cpython.bytes cimport PyBytes_FromStringAndSize
from cpython.long cimport PyLong_AsLongLongAndOverflow
from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free, malloc, realloc
from libc.string cimport memcpy, memmove, memset
from pricetime.engine.wide cimport wide

# The build derives these from the Python modules of the same names.
from pricetime_codes cimport *
from pricetime_commands cimport *
from pricetime_controls cimport *
from pricetime_notices cimport *
from pricetime_pools cimport *
from pricetime_records cimport *
from pricetime_saved cimport *

cdef extern from * nogil:
    """
    #if __GNUC__ >= 9 || __clang_major__ >= 13
    #define pt_unlikely(condition) __builtin_expect_with_probability(!!(condition), 0, 0.9999)
    #else
    #define pt_unlikely(condition) __builtin_expect(!!(condition), 0)
    #endif
    #define pt_likely(condition) (!pt_unlikely(!(condition)))
    #define pt_bit(place) (1ULL << (place))
    #define pt_highest_bit(word) (63 - __builtin_clzll(word))
    #define pt_acquire(word) __atomic_load_n(word, __ATOMIC_ACQUIRE)
    #define pt_release(word, value) __atomic_store_n(word, value, __ATOMIC_RELEASE)
    #define pt_exchange(word, value) __atomic_exchange_n(word, value, __ATOMIC_SEQ_CST)
    #define pt_clear(record) memset(record, 0, sizeof *(record))
    #define pt_copy(target, source) memcpy(target, source, sizeof *(target))
    /* Or the compiler may read the source again in place of the copy. */
    #define pt_copy_once(target, source) ({ pt_copy(target, source); __asm__("" : "+m"(*(target))); })
    static inline void pt_store_big_endian(void* target, uint64_t value) {
        value = __builtin_bswap64(value);
        memcpy(target, &value, 8);
    }
    #define pt_multiply_overflows(a, b, result) __builtin_mul_overflow((pt_wide)(a), (pt_wide)(b), result)
    static inline void pt_copy_fields(PyObject* target, PyObject* source, void* first) {
        size_t offset = (char*)first - (char*)source;
        memcpy((char*)target + offset, first, Py_TYPE(source)->tp_basicsize - offset);
    }
    #include <sys/mman.h>
    #ifdef MADV_HUGEPAGE
    #define pt_use_huge_pages(start, size) madvise((void*)((uintptr_t)(start) & -4096), size, MADV_HUGEPAGE)
    #else
    #define pt_use_huge_pages(start, size) ((void)0)
    #endif
    """
    bint multiply_overflows "pt_multiply_overflows" (wide one, wide other, wide* result)
    void copy_fields "pt_copy_fields" (object target, object source, void* first)
    void use_huge_pages "pt_use_huge_pages" (void* start, size_t size)
    wide widen "(__int128)" (int64_t value)
    uint64_t bit "pt_bit" (int place)
    int lowest_bit "__builtin_ctzll" (uint64_t word)
    int highest_bit "pt_highest_bit" (uint64_t word)
    Py_ssize_t references "Py_REFCNT" (object value)
    bint likely "pt_likely" (bint condition)
    bint unlikely "pt_unlikely" (bint condition)
    void prefetch "__builtin_prefetch" (const void* address)
    int64_t acquire "pt_acquire" (int64_t* word)
    void release "pt_release" (int64_t* word, int64_t value)
    int64_t exchange "pt_exchange" (int64_t* word, int64_t value)
    void clear "pt_clear" (void* record)
    void copy "pt_copy" (void* target, const void* source)
    void copy_once "pt_copy_once" (void* target, const void* source)
    void store_big_endian "pt_store_big_endian" (void* target, uint64_t value)


cdef inline void* address_of(object array) except? NULL:
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_SIMPLE)
    cdef void* address = view.buf
    PyBuffer_Release(&view)
    return address


cdef inline uint64_t key_of(uint32_t ladder, int64_t price) noexcept nogil:
    return KEY_OF_ZERO + price * (2 * <int64_t>(ladder & 1) - 1)


cdef inline uint32_t ladder_of(uint32_t instrument, uint32_t rank) noexcept nogil:
    return instrument * Rank.COUNT + rank


cdef inline uint64_t codes_of(Command* command) noexcept nogil:
    cdef uint64_t codes
    memcpy(&codes, <char*>command + 48, 8)
    return codes


cdef inline wide wide_at(const void* halves) noexcept nogil:
    cdef wide value
    memcpy(&value, halves, 16)
    return value


cdef inline void put_wide(void* halves, wide value) noexcept nogil:
    memcpy(halves, &value, 16)


cdef inline bint is_trade(Report* row) noexcept nogil:
    return row.event == Event.FILL and (
        row.detail == Detail.TAKER or (row.detail == Detail.AUCTION and row.side == Side.SELL)
    )


cdef inline int64_t to_int64(object number) except? -1:
    cdef int overflow
    cdef int64_t value = PyLong_AsLongLongAndOverflow(number, &overflow)
    return overflow * INT64_MAX if overflow else value


cdef inline int64_t to_expiry(object number) except? -1:
    cdef int overflow
    return PyLong_AsLongLongAndOverflow(number, &overflow)


cdef inline uint8_t to_code(object number) except 255:
    cdef int64_t value = to_int64(number)
    return value if 0 <= value < 254 else 254
