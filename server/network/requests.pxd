cimport cython
from pricetime.engine.native cimport *
from pricetime.server.network.intake cimport Intake, Sender
from pricetime.server.network.pacing cimport Pace
from pricetime.server.network.sequencer cimport Sequencer, Turn

cdef object Ack, Packed
cdef frozenset QUERIES
cdef int64_t TURN_REQUESTS, FRAME_COST, SLOW_MESSAGE_COST, SMALL_FRAME_BYTES


cdef bint _is_one_small_frame(bytes data) except -1


@cython.final
cdef class Requests(Turn):
    cdef readonly bint in_line
    cdef public bint paused
    cdef readonly int64_t frames_read
    cdef bint stopped, _has_bytes
    cdef Sequencer _sequencer
    cdef Intake _intake
    cdef Sender _sender
    cdef object _source, _frames, _handover
    cdef Pace _query_pace
    cdef list _messages
    cdef bytes _body
    cdef Py_ssize_t _place
    cdef int64_t _acked

    cpdef receive(self, bytes data)
    @cython.locals(budget=int64_t)
    cdef bint _take_all(self) except -1
    cdef bint _read_frame(self) except -1
    @cython.locals(seq=int64_t, before=int64_t)
    cdef int64_t _take(self, object message, int64_t budget) except -1
    cdef int64_t _hand_on(self, object message) except -1
    @cython.locals(wait_s=double)
    cdef int64_t _allowed(self, Pace pace, int64_t budget) except -1
