"""FIX 4.4's session rules for one connection, from its Logon on. No I/O: the time is passed in.

A driver gives each message to `receive`, takes the application's from `next_message`, and calls
`tick` several times a second. It stores the history before it writes what `outbox` gives, and hangs
up once the state is `CLOSED` and the outbox is empty.
"""

from enum import Enum, auto

import cython

from pricetime.clients.fix import tags
from pricetime.clients.fix.codec import VERSION, Message, encode
from pricetime.clients.fix.dictionary import BODIES
from pricetime.clients.fix.history import History
from pricetime.clients.fix.logon import BadLogon, Logon, is_skewed, read_logon
from pricetime.clients.fix.outbox import Outbox
from pricetime.clients.fix.routes import way_back
from pricetime.clients.fix.times import Moment, stamp
from pricetime.clients.fix.validation import MAX_VALUE_BYTES, Fault, Reason, read_time

if not cython.compiled:
    from pricetime.clients.fix.validation import find_fault

SILENT_HEARTBEATS = 1.2  # before a TestRequest, and as many again before hanging up
LOGOUT_WAIT_S = 2.0
GAP_WAIT_S = 60.0  # for a resend to move; one that has stopped would stall the session for good
# Of messages that wait for a gap to be filled. Later ones are dropped, and come with the resend.
MAX_EARLY_BYTES = 262_144
MAX_EARLY_MESSAGES = 4096

_UNSUPPORTED_MESSAGE_TYPE = 3
_ADMINISTRATIVE = frozenset("012345A")


class State(Enum):
    ACTIVE = auto()
    LEAVING = auto()  # has sent a Logout, and waits for the answer
    CLOSED = auto()


class Session:
    def __init__(
        self, comp_id: str, logon: Logon, history: History, now: Moment, reset: bool = False
    ) -> None:
        self.state = State.ACTIVE
        self.is_active = True
        self.ending = ""  # why it is no longer active
        self.outbox = Outbox(comp_id, logon.account, history, now)
        self._comp_id, self._account = comp_id, logon.account
        self._history, self._numbers = history, history.numbers
        self._early: dict[int, Message | None] = {}  # None has been acted on, and only counts
        self._early_bytes = 0
        self._asked_to = 0  # the message whose coming made us ask for a resend
        self._heard_s = self._moved_s = self._left_s = now.steady_s
        self._is_testing = False
        self._log_on(logon, now, reset or logon.resets)

    def receive(self, message: Message, now: Moment) -> Message | None:
        """Gives the message back if it is the application's, and its turn has come."""
        fields, kind = message.fields, message.kind
        self._heard_s, self._is_testing = now.steady_s, False
        seq = message.seq
        if not self.is_active:
            self._receive_while_leaving(message, now)
        elif not self._check_header(message, now):
            pass
        elif kind == tags.LOGOUT:
            self._count(seq)
            self._send(tags.LOGOUT, {}, now)
            self._move(State.CLOSED, "logged out")
        elif kind == tags.LOGON and fields.get(tags.RESET_SEQ_NUM_FLAG) == "Y":
            self._reset(message, now)
        elif kind == tags.SEQUENCE_RESET and fields.get(tags.GAP_FILL_FLAG) != "Y":
            self._act(message, now)
        elif seq == self._numbers.next_in:
            return self._take_turn(message, now)
        elif seq > self._numbers.next_in:
            # Each side may be waiting for the other's resend, so this one cannot wait its turn.
            if is_urgent := _is_resend_request(message):
                self._resend(message, now)
            self._put_off(seq, None if is_urgent else message, now)
        elif fields.get(tags.POSS_DUP_FLAG) == "Y":
            self._check_duplicate(message, now)
        else:
            self._refuse_low(seq, now)
        return None

    def next_message(self, now: Moment) -> Message | None:
        """An application message that came early, if its turn has now come."""
        while self.is_active and self._numbers.next_in in self._early:
            if (message := self._early.pop(self._numbers.next_in)) is None:
                self._numbers.next_in += 1
                continue
            self._early_bytes -= message.size
            if self._take_turn(message, now):
                return message
        return None

    def tick(self, now: Moment, is_listening: bool = True) -> None:
        """Silence is not held against a client that the driver has stopped listening to."""
        now_s, heartbeat_s = now.steady_s, self._heartbeat_s
        if not is_listening:
            self._heard_s = self._moved_s = now_s
        if not self.is_active:
            if now_s - self._left_s >= LOGOUT_WAIT_S:
                self.close()
        elif self._numbers.next_in <= self._asked_to and now_s - self._moved_s >= GAP_WAIT_S:
            self.log_out(f"message {self._numbers.next_in} was not resent", now)
        elif heartbeat_s:
            silences = (now_s - self._heard_s) / (SILENT_HEARTBEATS * heartbeat_s)
            if silences >= 2 and self._is_testing:
                self.log_out("a TestRequest was not answered", now)
                self.close()
            elif silences >= 1 and not self._is_testing:
                # Counted anew, so that a pause of this process leaves the client time to answer.
                self._is_testing, self._heard_s = True, now_s - SILENT_HEARTBEATS * heartbeat_s
                self._send(tags.TEST_REQUEST, {tags.TEST_REQ_ID: stamp(now.unix_ns)}, now)
            elif now_s - self.outbox.last_sent_s >= heartbeat_s:
                self._send(tags.HEARTBEAT, {}, now)

    def log_out(self, text: str, now: Moment) -> None:
        if self.is_active:
            self._send(tags.LOGOUT, {tags.TEXT: text}, now)
            self._left_s = now.steady_s
            self._move(State.LEAVING, text)

    def close(self) -> None:
        """Without waiting for the client's Logout."""
        self._move(State.CLOSED)

    def reject(self, message: Message, fault: Fault, now: Moment) -> None:
        fields = {tags.REF_TAG_ID: fault.tag, tags.SESSION_REJECT_REASON: int(fault.reason)}
        self._answer(tags.REJECT, message, {**fields, tags.TEXT: fault}, now)

    def _move(self, state: State, why: str = "") -> None:
        self.state, self.is_active, self.ending = state, False, self.ending or why

    def _send(self, kind: str, fields: dict[int, object], now: Moment) -> None:
        self.outbox.send(kind, encode(fields), now)

    def _answer(self, kind: str, message: Message, fields: dict[int, object], now: Moment) -> None:
        about = {tags.REF_SEQ_NUM: message.seq, tags.REF_MSG_TYPE: message.kind[:MAX_VALUE_BYTES]}
        self.outbox.send(kind, way_back(message.fields) + encode(about | fields), now)

    def _receive_while_leaving(self, message: Message, now: Moment) -> None:
        """The client may fill a gap before it answers the Logout. The rest is for a later logon."""
        if message.kind == tags.LOGOUT:
            self._count(message.seq)
            self.close()
        elif self.state is State.LEAVING and _is_resend_request(message):
            self._count(message.seq)
            self._resend(message, now)

    def _log_on(self, logon: Logon, now: Moment, resets: bool) -> None:
        self._heartbeat_s = logon.heartbeat_s
        unsent = self._history.reset() if resets else []
        numbers, expects = self._numbers, logon.expects
        if logon.seq < numbers.next_in:
            self._refuse_low(logon.seq, now)
            return
        seq = numbers.next_out
        if expects > seq and not resets:
            self.log_out(f"NextExpectedMsgSeqNum {expects} is too high: {seq} is next", now)
            self.close()
            return
        numbers.first_unsent, is_next = 0, self._count(logon.seq)
        reply: dict[int, object] = {
            tags.ENCRYPT_METHOD: 0,
            tags.HEART_BT_INT: logon.heartbeat_s,
            tags.RESET_SEQ_NUM_FLAG: "Y" * logon.resets,
            tags.NEXT_EXPECTED_MSG_SEQ_NUM: numbers.next_in if expects else None,
        }
        self._send(tags.LOGON, reply, now)
        if unsent:
            self.outbox.send_late(unsent, now)
        if 0 < expects < seq:
            self.outbox.resend(expects, seq, now)
        if not is_next:
            if expects:  # the reply has said what is missing
                self._asked_to = logon.seq
            self._put_off(logon.seq, None, now)

    def _reset(self, message: Message, now: Moment) -> None:
        try:
            logon = read_logon(message, self._comp_id, now)
        except BadLogon as error:
            self.log_out(str(error), now)
        else:
            self._early, self._early_bytes, self._asked_to = {}, 0, 0
            self._log_on(logon, now, resets=True)

    def _count(self, seq: int) -> bool:
        is_next = seq == self._numbers.next_in
        self._numbers.next_in += is_next
        return is_next

    def _refuse_low(self, seq: int, now: Moment) -> None:
        self.log_out(f"MsgSeqNum {seq} is too low: {self._numbers.next_in} was due", now)
        self.close()

    def _check_header(self, message: Message, now: Moment) -> bool:
        """These faults end the session. A field that is absent or empty is only rejected."""
        fields = message.fields
        sent_ns = message.sent_ns = read_time(message, tags.SENDING_TIME)
        if message.begin_string != VERSION:
            self.log_out(f"BeginString must be {VERSION}", now)
        elif message.seq < 0:
            self.log_out("MsgSeqNum is missing, or is not a number", now)
        elif (fields.get(tags.SENDER_COMP_ID) or self._account) != self._account:
            self._end_over(message, Fault(Reason.COMP_ID_PROBLEM, tags.SENDER_COMP_ID), now)
        elif (fields.get(tags.TARGET_COMP_ID) or self._comp_id) != self._comp_id:
            self._end_over(message, Fault(Reason.COMP_ID_PROBLEM, tags.TARGET_COMP_ID), now)
        elif sent_ns is not None and is_skewed(sent_ns, now):
            fault = Fault(Reason.SENDING_TIME_ACCURACY_PROBLEM, tags.SENDING_TIME)
            self._end_over(message, fault, now)
        return self.is_active

    def _end_over(self, message: Message, fault: Fault, now: Moment) -> None:
        self._count(message.seq)
        self.reject(message, fault, now)
        self.log_out(str(fault), now)

    def _check_duplicate(self, message: Message, now: Moment) -> bool:
        tag = tags.ORIG_SENDING_TIME
        if message.kind == tags.SEQUENCE_RESET:
            return True  # a gap fill has no original
        if tag not in message.fields:
            self.reject(message, Fault(Reason.REQUIRED_TAG_MISSING, tag), now)
            return False
        first_ns, sent_ns = read_time(message, tag), message.sent_ns
        if first_ns and sent_ns and first_ns > sent_ns:
            self._end_over(message, Fault(Reason.SENDING_TIME_ACCURACY_PROBLEM, tag), now)
        return self.is_active

    def _put_off(self, seq: int, message: Message | None, now: Moment) -> None:
        has_room = self._early_bytes < MAX_EARLY_BYTES and len(self._early) < MAX_EARLY_MESSAGES
        if has_room and seq not in self._early:
            self._early[seq] = message
            self._early_bytes += message.size if message else 0
        if self._numbers.next_in > self._asked_to:
            self._asked_to, self._moved_s = seq, now.steady_s
            wanted: dict[int, object] = {tags.BEGIN_SEQ_NO: self._numbers.next_in}
            self._send(tags.RESEND_REQUEST, wanted | {tags.END_SEQ_NO: 0}, now)

    def _take_turn(self, message: Message, now: Moment) -> Message | None:
        self._numbers.next_in += 1
        self._moved_s = now.steady_s
        is_duplicate = message.fields.get(tags.POSS_DUP_FLAG) == "Y"
        if is_duplicate and not self._check_duplicate(message, now):
            return None
        return self._act(message, now)

    def _act(self, message: Message, now: Moment) -> Message | None:
        kind = message.kind
        if fault := find_fault(message):
            self.reject(message, fault, now)
        elif message.sent_ns is None:  # such as the 30th of February
            self.reject(message, Fault(Reason.INCORRECT_DATA_FORMAT, tags.SENDING_TIME), now)
        elif kind not in BODIES:
            text = f"MsgType {kind} is not supported"
            fields = {tags.BUSINESS_REJECT_REASON: _UNSUPPORTED_MESSAGE_TYPE, tags.TEXT: text}
            self._answer(tags.BUSINESS_MESSAGE_REJECT, message, fields, now)
        elif kind not in _ADMINISTRATIVE:
            return message
        elif kind == tags.TEST_REQUEST:
            self._send(tags.HEARTBEAT, {tags.TEST_REQ_ID: message.fields[tags.TEST_REQ_ID]}, now)
        elif kind == tags.RESEND_REQUEST:
            self._resend(message, now)
        elif kind == tags.SEQUENCE_RESET:
            self._skip(message, now)
        elif kind == tags.LOGON:
            self.reject(message, Fault(Reason.OTHER, tags.MSG_TYPE, "already logged on"), now)
        return None

    def _resend(self, message: Message, now: Moment) -> None:
        first, last = (int(message.fields[tag]) for tag in (tags.BEGIN_SEQ_NO, tags.END_SEQ_NO))
        latest = self._numbers.next_out - 1
        if not 1 <= first <= latest:
            self.reject(message, Fault(Reason.VALUE_OUT_OF_RANGE, tags.BEGIN_SEQ_NO), now)
        elif 0 < last < first:
            self.reject(message, Fault(Reason.VALUE_OUT_OF_RANGE, tags.END_SEQ_NO), now)
        else:
            self.outbox.resend(first, min(last or latest, latest), now)

    def _skip(self, message: Message, now: Moment) -> None:
        next_in = int(message.fields[tags.NEW_SEQ_NO])
        if next_in < self._numbers.next_in:
            self.reject(message, Fault(Reason.VALUE_OUT_OF_RANGE, tags.NEW_SEQ_NO), now)
            return
        self._numbers.next_in = next_in
        self._early = {seq: early for seq, early in self._early.items() if seq >= next_in}
        self._early_bytes = sum(early.size for early in self._early.values() if early)


def _is_resend_request(message: Message) -> bool:
    return message.kind == tags.RESEND_REQUEST and not find_fault(message)
