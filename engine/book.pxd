# Hot: built for speed.
cimport cython
from pricetime.engine.arguments cimport set_changes, set_options, to_member, to_number, to_side, to_truth
from pricetime.engine.core cimport Core
# By name, since its `copy` would be taken for the book's.
from pricetime.engine.native cimport (
    INT64_MAX, MAX_PRICE, Action, Bound, Command, Detail, Event, Flag, Side,
    clear, int64_t, ladder_of, to_expiry, to_int64, uint8_t, uint32_t,
)
from pricetime.engine.results cimport OrderResult, summarise

cdef object _LIMIT, _GTC, _BY_TRADE, _MAY_SELF_TRADE, _DEFAULT_CONFIG, _LATER, _model_of


cdef object _empty_market(object config)
@cython.locals(book=LimitOrderBook)
cdef LimitOrderBook _book_around(object config, object market, object receipts)
cdef inline bint _name(Command* command, uint8_t action, object order_id, object account) except -1


@cython.final
cdef class LimitOrderBook:
    cdef Core core
    cdef object venue
    cdef readonly object config

    cdef int _start(self, object config, object market, object receipts) except -1
    cdef inline OrderResult _order(self, Command* command)
    @cython.locals(result=OrderResult)
    cdef OrderResult _invalid(self, Command* command, uint8_t why)
    cdef inline bint _change(self, Command* command) except -1
    cdef object _best(self, uint32_t side)
    cdef int64_t _volume(self, uint32_t side, int64_t price) except -1
