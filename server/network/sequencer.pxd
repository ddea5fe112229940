cimport cython
from pricetime.engine.native cimport *
from pricetime.server.network.intake cimport Intake

cdef int64_t WHOLE_BATCH, TURN_ROOM


cdef class Turn:
    cdef take_turn(self)


@cython.final
cdef class Sequencer:
    cdef readonly Intake intake
    cdef readonly object waiting
    cdef public object clock
    cdef object _mail, _ready, _call_soon, _emptied
    cdef list _parked
    cdef bint _in_round, _in_turn, _capped
    cdef int64_t _cap_told

    cdef line_up(self, Turn turn)
    cdef park(self, Turn turn, int64_t cursor)
    cdef bint has_room(self) except -1
    cpdef begin_round(self)
    cdef _give(self, Turn turn)
    cdef _push_waiting(self)
