cimport cython
from pricetime.engine.native cimport *
from pricetime.engine.ring cimport Ring
from pricetime.server.handoff.bell cimport Bell
from pricetime.server.state.history cimport Ledger
from pricetime.server.matching.matcher cimport Matcher
from pricetime.server.publishing.writers cimport Peers
from pricetime.server.system cimport *


@cython.final
cdef class Publisher:
    cdef readonly Peers peers
    cdef readonly object reporting, feed
    cdef readonly double alive_s
    cdef public dict handlers
    cdef public int64_t durable
    cdef Ring _commands, _receipts
    cdef Bell _bell
    cdef Matcher _matcher
    cdef Ledger _ledger
    cdef object _journal, _network, _metrics, _all_listings, _listings, _posts
    cdef dict _owners
    cdef double _round_s
    cdef bint _stopping

    @cython.locals(round_due_s=double, feed_due_s=double, now_s=double)
    cpdef work(self)
    @cython.locals(busy=bint)
    cdef _wait(self, double timeout_s)
    cdef _publish(self, int64_t end)
    cdef double _commit(self) except -1
