# Hot: built for speed.
cimport cython
from pricetime.engine.native cimport *
from pricetime.engine.ring cimport Ring
from pricetime.server.state.log cimport Log


@cython.final
cdef class Ledger:
    cdef readonly dict accounts, updates
    cdef public Log trades
    cdef readonly Log answer
    cdef readonly list changed_accounts, changed_books
    cdef int64_t min_kept, max_kept
    cdef int64_t[256] rejected
    cdef readonly int64_t matched, due_ns, oldest_ns
    cdef Log latest
    cdef int latest_account

    cpdef Log account(self, int number)
    cdef Log _changing(self, int number)
    @cython.locals(cursor=int64_t, log=Log, book=Log)
    cpdef object file(self, Ring receipts, int64_t end)
    cdef int _trade(self, Report* fill) except -1
    @cython.locals(log=Log)
    cpdef list take_changed_accounts(self)
    @cython.locals(log=Log)
    cpdef list take_changed_books(self)
