"""A connection's first message, which must be a sound Logon. No I/O."""

from dataclasses import dataclass, field

from pricetime.clients.fix import tags
from pricetime.clients.fix.codec import VERSION, Message, encode, seal
from pricetime.clients.fix.times import SECOND_NS, Moment, stamp
from pricetime.clients.fix.validation import find_fault, read_time

MAX_SKEW_S = 120
MAX_HEARTBEAT_S = 3600


class BadLogon(Exception):
    pass


@dataclass(frozen=True)
class Logon:
    account: str
    token: str = field(repr=False)
    seq: int
    heartbeat_s: int  # 0 for none
    resets: bool
    expects: int  # the gateway's next MsgSeqNum, as the client has it; 0 if it does not say


def read_logon(message: Message, comp_id: str, now: Moment) -> Logon:
    """Raises `BadLogon`."""
    fields = message.fields
    if message.begin_string != VERSION:
        raise BadLogon(f"BeginString must be {VERSION}")
    if message.kind != tags.LOGON:
        raise BadLogon("the first message must be a Logon")
    if fault := find_fault(message):
        raise BadLogon(str(fault))
    if fields[tags.TARGET_COMP_ID] != comp_id:
        raise BadLogon(f"TargetCompID must be {comp_id}")
    sent_ns = read_time(message, tags.SENDING_TIME)
    if sent_ns is None or is_skewed(sent_ns, now):
        raise BadLogon(f"SendingTime is more than {MAX_SKEW_S} seconds off")
    if fields[tags.ENCRYPT_METHOD] != "0":
        raise BadLogon("EncryptMethod must be 0")
    logon = Logon(
        account=fields[tags.SENDER_COMP_ID],
        token=fields.get(tags.PASSWORD, ""),
        seq=int(fields[tags.MSG_SEQ_NUM]),
        heartbeat_s=int(fields[tags.HEART_BT_INT]),
        resets=fields.get(tags.RESET_SEQ_NUM_FLAG) == "Y",
        expects=int(fields.get(tags.NEXT_EXPECTED_MSG_SEQ_NUM, 0)),
    )
    if not 0 <= logon.heartbeat_s <= MAX_HEARTBEAT_S:
        raise BadLogon(f"HeartBtInt must be from 0 to {MAX_HEARTBEAT_S}")
    if logon.resets and logon.seq != 1:
        raise BadLogon("with ResetSeqNumFlag, MsgSeqNum must be 1")
    return logon


def is_skewed(sent_ns: int, now: Moment) -> bool:
    return abs(sent_ns - now.unix_ns) > MAX_SKEW_S * SECOND_NS


def refusal(comp_id: str, account: str, text: str, now: Moment) -> bytes:
    """A Logout that belongs to no session."""
    fields = {
        tags.MSG_TYPE: tags.LOGOUT,
        tags.MSG_SEQ_NUM: 1,
        tags.SENDER_COMP_ID: comp_id,
        tags.TARGET_COMP_ID: account,
        tags.SENDING_TIME: stamp(now.unix_ns),
        tags.TEXT: text,
    }
    return seal(encode(fields))
