cimport cython
from pricetime.engine.native cimport *
from pricetime.engine.ring cimport Ring
from pricetime.server.handoff.bell cimport Bell
from pricetime.server.publishing.writers cimport Writers
from pricetime.server.state.history cimport History
from pricetime.server.state.reports cimport Reports
from pricetime.server.system cimport *


@cython.final
cdef class Publisher:
    cdef readonly double alive_s
    cdef public dict handlers
    cdef public int64_t durable
    cdef Ring _commands, _receipts
    cdef Bell _bell, _matcher, _room
    cdef History _history
    cdef Writers _writers
    cdef object _mail, _letters, _feed, _journal, _metrics, _all_listings, _listings
    cdef int64_t _woken_at
    cdef double _round_s
    cdef bint _stopping

    @cython.locals(round_due_s=double, feed_due_s=double, now_s=double)
    cpdef work(self)
    @cython.locals(busy=bint)
    cdef _wait(self, double timeout_s)
    @cython.locals(reports=Reports)
    cdef _publish(self, int64_t end)
    cdef double _commit(self) except -1
    @cython.locals(wake_at=int64_t)
    cdef _free(self, int64_t cursor)
