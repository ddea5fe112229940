cimport cython
from pricetime.engine.capture cimport digest
from pricetime.engine.configure cimport apply_setting, open_book
from pricetime.engine.market cimport Market
from pricetime.engine.native cimport *
from pricetime.engine.orders cimport add, change
from pricetime.engine.phases cimport advance, cancel_orders, set_phase
from pricetime.engine.queries cimport get_depth, get_orders, show
from pricetime.engine.safeguards cimport guard
from pricetime.engine.watch cimport watch


cdef enum Caller:
    USER  # may give only actions
    OWNER  # controls too
    SERVER  # and wants to hear when requests are done


@cython.locals(is_request=bint)
cdef Py_ssize_t run(Market market, Command* commands, Py_ssize_t count, Caller caller) noexcept nogil
cdef void _look_ahead(Market market, Command* commands, Py_ssize_t place) noexcept nogil
cdef void _finish_requests(Market market, Caller caller) noexcept nogil
cdef uint8_t _request(Market market, Command* command) noexcept nogil
cdef uint8_t _rare_request(Market market, Command* command) noexcept nogil
cdef void _control(Market market, Command* command) noexcept nogil
