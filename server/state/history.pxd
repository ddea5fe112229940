# Hot: built for speed.
cimport cython
from pricetime.engine.native cimport *
from pricetime.engine.ring cimport Ring
from pricetime.server.state.log cimport Log
from pricetime.server.state.reports cimport Fees, Reports, connection_of, untagged

cdef int64_t GROWTH_ROWS


@cython.final
cdef class History:
    cdef readonly dict accounts, updates
    cdef public Log trades, makers
    cdef public Fees fees
    cdef readonly Log answer
    cdef readonly list changed_accounts, changed_books
    cdef public object on_growth
    cdef public int64_t max_kept_in_all, max_trades
    cdef int64_t min_kept, max_kept, grown_at
    cdef int64_t[256] rejected
    cdef readonly int64_t matched, due_ns, oldest_ns, kept
    cdef Reports latest
    cdef int latest_account

    cpdef Reports account(self, int number)
    cdef Reports _changing(self, int number)
    @cython.locals(cursor=int64_t)
    cpdef object file(self, Ring receipts, int64_t end)
    cdef inline int _file_report(self, Report* row) except -1
    @cython.locals(book=Log)
    cdef bint _file_notice(self, Report* row) except -1
    @cython.locals(reports=Reports, changed=list)
    cpdef list take_changed_accounts(self)
    @cython.locals(log=Log)
    cpdef list take_changed_books(self)
    cdef _count(self, Reports reports)
    @cython.locals(reports=Reports)
    cdef list _make_room(self)
    @cython.locals(reports=Reports)
    cpdef close(self, int number)
