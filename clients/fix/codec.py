# cython: wraparound=False
"""Bytes to messages and back. No I/O. It is compiled, with its bounds checks left on.

Values are Latin-1 text, so that whatever bytes a client chose come back to it unchanged.
"""

import re

from pricetime.clients.fix.dictionary import DATA_TAGS, LAST_TAG

VERSION = "FIX.4.4"
MAX_BODY_BYTES = 65_536  # a request for the market data of a thousand symbols fits

_START = b"8=FIX"
_HEAD = re.compile(rb"8=(FIX[^\x01]{0,8})\x019=(\d{1,18})\x01")
_PART_OF_HEAD = re.compile(rb"8=FIX[^\x01]{0,8}(\x01(9(=\d{0,18})?)?)?")
_TRAILER = re.compile(rb"\x0110=(\d{3})\x01")
_TRAILER_BYTES = 7
_NEXT_MESSAGE = re.compile(rb"\x0110=\d{3}\x018=FIX")
_DATA_FIELD = re.compile(b"\x01(%s)=" % b"|".join([b"%d" % tag for tag in DATA_TAGS.values()]))
_LENGTH = re.compile(r"\d{1,9}")
_MSG_SEQ_NUM = 34
_DATA_TAGS = DATA_TAGS
_PREFIXES = [f"{tag}=" for tag in range(LAST_TAG + 1)]


class Garbled(Exception):
    """Some bytes were no message. They have been skipped, and the parser can go on."""


class Oversized(Exception):
    """A message is too long to wait for."""


class Message:
    """`tags` and `values` run from MsgType to the last before CheckSum. `fields` joins them."""

    def __init__(
        self, begin_string: str, tags: tuple[int, ...], values: list[str], size: int
    ) -> None:
        self.begin_string = begin_string
        self.kind = values[0]
        self.tags = tags
        self.values = values
        self.fields = {tags[at]: values[at] for at in range(len(tags))}
        self.size = size
        seq = self.fields.get(_MSG_SEQ_NUM, "")
        self.seq = int(seq) if seq.isdecimal() and len(seq) <= 18 else -1  # if it has none
        self.sent_ns: int | None = None  # its SendingTime, once the session has read that

    def every(self, tag: int) -> list[str]:
        """The values of a tag in a repeating group."""
        return [self.values[at] for at in range(len(self.tags)) if self.tags[at] == tag]


class Parser:
    def __init__(self) -> None:
        self._data = b""
        self._at = 0

    def receive(self, data: bytes) -> None:
        self._data = self._data[self._at :] + data
        self._at = 0

    def read(self) -> Message | None:
        """The next message, or None until more comes. Raises `Garbled` or `Oversized`."""
        data, start = self._data, self._at
        if start == len(data):
            return None
        head = _HEAD.match(data, start)
        if not head:
            if _START.startswith(data[start : start + 6]) or _PART_OF_HEAD.fullmatch(data, start):
                return None
            raise self._skip(start + 1, "it does not begin with BeginString and BodyLength")
        if (length := int(head[2])) > MAX_BODY_BYTES:
            raise Oversized(f"a message may have at most {MAX_BODY_BYTES} bytes")
        body = head.end()
        end = body + length
        if len(data) < end + _TRAILER_BYTES:
            # Waiting out a length that is plainly too great would hold up the messages behind it.
            following = _NEXT_MESSAGE.search(data, body)
            if following and not _DATA_FIELD.search(data, body, following.start()):
                raise self._skip(start + 1, "BodyLength is wrong")
            return None
        trailer = _TRAILER.match(data, end - 1)
        if not trailer:
            raise self._skip(start + 1, "BodyLength is wrong")
        self._at = end + _TRAILER_BYTES
        if int(trailer[1]) != _checksum(data, start, end):
            raise Garbled("CheckSum is wrong")
        if not data.startswith(b"35=", body):
            raise Garbled("MsgType is not the third field")
        tags, values = _split(data, body, end)
        return Message(head[1].decode("latin-1"), tags, values, self._at - start)

    def _skip(self, to: int, cause: str) -> Garbled:
        found = self._data.find(_START, to)
        self._at = found if found >= 0 else max(to, len(self._data) - len(_START) + 1)
        return Garbled(cause)


def _checksum(data: bytes, start: int, end: int) -> int:
    total = 0
    for at in range(start, end):
        total += data[at]
    return total & 255


def _split(data: bytes, at: int, end: int) -> tuple[tuple[int, ...], list[str]]:
    """The byte before `end` is a delimiter, which stops every loop here."""
    tags: list[int] = []
    values: list[str] = []
    last = 0
    while at < end:
        is_negative = data[at] == ord("-")  # no tag is, but it deserves a Reject that says so
        at += is_negative
        first, tag = at, 0
        while ord("0") <= data[at] <= ord("9") and at < first + 9:
            tag = tag * 10 + data[at] - ord("0")
            at += 1
        if at == first or data[at] != ord("="):
            raise Garbled("a field has no tag number")
        first = at = at + 1
        if is_negative:
            tag = -tag
        elif _DATA_TAGS.get(last) == tag and _LENGTH.fullmatch(values[len(values) - 1]):
            at += int(values[len(values) - 1])
            if at >= end or data[at] != 1:
                raise Garbled("a data field is not as long as it says")
        while data[at] != 1:
            at += 1
        tags.append(tag)
        values.append(data[first:at].decode("latin-1"))
        last = tag
        at += 1
    return tuple(tags), values


def encode(fields: dict[int, object]) -> str:
    """Leaves out the fields that are None or empty, since FIX has no empty value."""
    parts = []
    for tag, value in fields.items():
        if value is not None and (text := str(value)):
            parts.append(_PREFIXES[tag])
            parts.append(text)
            parts.append("\x01")
    return "".join(parts)


def seal(content: str) -> bytes:
    """Puts BeginString and BodyLength before encoded fields, and CheckSum after them."""
    data = f"8={VERSION}\x019={len(content)}\x01{content}".encode("latin-1", "replace")
    return data + b"10=%03d\x01" % _checksum(data, 0, len(data))
