"""Holds a message against the dictionary. No I/O.

What depends on the tags alone is worked out once for each sequence of them, since a client sends
the same few sequences all day.
"""

from collections.abc import Callable
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

from pricetime.clients.fix import dictionary, tags
from pricetime.clients.fix.codec import Message
from pricetime.clients.fix.dictionary import BODIES, FORMATS, HEADER, LISTS, TRAILER, VALUES, Layout
from pricetime.clients.fix.times import read_stamp

MAX_VALUE_BYTES = 256  # values are echoed and stored; free text and data are neither
_MAX_REMEMBERED_TAGS = 64
_PRIVATE = "U"  # starts every MsgType that two firms define between them, with its own tags
_FREE = {tags.TEXT, *dictionary.DATA_TAGS.values()}


class Reason(IntEnum):
    """SessionRejectReason."""

    INVALID_TAG_NUMBER = 0
    REQUIRED_TAG_MISSING = 1
    TAG_NOT_DEFINED_FOR_THIS_MESSAGE_TYPE = 2
    TAG_WITHOUT_A_VALUE = 4
    VALUE_OUT_OF_RANGE = 5
    INCORRECT_DATA_FORMAT = 6
    COMP_ID_PROBLEM = 9
    SENDING_TIME_ACCURACY_PROBLEM = 10
    INVALID_MESSAGE_TYPE = 11
    TAG_APPEARS_MORE_THAN_ONCE = 13
    TAG_OUT_OF_ORDER = 14
    GROUP_FIELDS_OUT_OF_ORDER = 15
    INCORRECT_GROUP_COUNT = 16
    OTHER = 99


class Fault(NamedTuple):
    reason: Reason
    tag: int
    detail: str = ""

    def __str__(self) -> str:
        return self.detail or f"{self.reason.name.lower().replace('_', ' ')} (tag {self.tag})"


class _Test:
    """Of the value at one place. Most are the same as in the message before."""

    def __init__(self, at: int, tag: int) -> None:
        self.at = at
        self.passes: Callable[[str], object] = (
            VALUES[tag].__contains__ if tag in VALUES else FORMATS[tag].fullmatch
        )
        self.passed = ""


class _Shape:
    """A sequence of tags: what is wrong with it, and how to test the values that go with it."""

    def __init__(self, kind: str, sequence: tuple[int, ...]) -> None:
        self.fault: Fault | None = None
        self.counts: dict[int, int] = {}  # by the place of a group's count, the entries that follow
        self._sequence = sequence
        self._read_parts(BODIES.get(kind), is_private=kind == _PRIVATE)
        self.is_plain = (
            len(sequence) <= _MAX_REMEMBERED_TAGS
            and not self.counts
            and LISTS.keys().isdisjoint(sequence)
        )
        places = enumerate(sequence if self.is_plain else ())
        self.tests = [_Test(at, tag) for at, tag in places if tag in VALUES or tag in FORMATS]

    def _note(self, reason: Reason, tag: int) -> None:
        self.fault = self.fault or Fault(reason, tag)

    def _read_parts(self, body: Layout | None, is_private: bool) -> None:
        """The body of a message that the gateway does not support is not looked into."""
        parts = HEADER, body or Layout(), TRAILER
        seen, at, reached = set(dictionary.FRAME), 0, 0
        while at < len(self._sequence) and not self.fault:
            tag = self._sequence[at]
            part = 0 if tag in HEADER.tags else 2 if tag in TRAILER.tags else 1
            if tag not in dictionary.TAGS and not (is_private and tag > 0):
                self._note(Reason.INVALID_TAG_NUMBER, tag)
            elif tag in seen and (body or part != 1):
                self._note(Reason.TAG_APPEARS_MORE_THAN_ONCE, tag)
            elif part < reached:
                self._note(Reason.TAG_OUT_OF_ORDER, tag)
            elif body and tag not in parts[part].tags:
                self._note(Reason.TAG_NOT_DEFINED_FOR_THIS_MESSAGE_TYPE, tag)
            seen.add(tag)
            reached = max(reached, part)
            at = self._read_field(at, parts[part])
        for tag in (*HEADER.required, *parts[1].required):
            if tag not in seen:
                self._note(Reason.REQUIRED_TAG_MISSING, tag)

    def _read_field(self, at: int, layout: Layout) -> int:
        """The place after a field, and after its group if it counts one."""
        if (group := layout.tags.get(self._sequence[at])) is None:
            return at + 1
        count_at, at, first = at, at + 1, next(iter(group.tags))
        self.counts[count_at] = 0
        entry: set[int] = set()
        while at < len(self._sequence) and (tag := self._sequence[at]) in group.tags:
            if tag == first:
                self.counts[count_at] += 1
                entry.clear()
            elif not entry or tag in entry:
                self._note(Reason.GROUP_FIELDS_OUT_OF_ORDER, tag)
            entry.add(tag)
            at = self._read_field(at, group)
        return at


_remembered_shape = lru_cache(maxsize=1024)(_Shape)


def find_fault(message: Message) -> Fault | None:
    kind, values = message.kind, message.values
    if kind.startswith(_PRIVATE):
        kind = _PRIVATE  # they all have one shape, however long their names
    elif kind not in dictionary.KINDS:
        reason = Reason.INVALID_MESSAGE_TYPE if kind else Reason.TAG_WITHOUT_A_VALUE
        return Fault(reason, tags.MSG_TYPE)
    is_short = len(values) <= _MAX_REMEMBERED_TAGS
    shape = (_remembered_shape if is_short else _Shape)(kind, message.tags)
    if shape.fault:
        return shape.fault
    if shape.is_plain and message.size <= MAX_VALUE_BYTES and all(values):
        for test in shape.tests:
            if (value := values[test.at]) != test.passed and not test.passes(value):
                break
            test.passed = value
        else:
            return None
    for at, (tag, value) in enumerate(zip(message.tags, values, strict=True)):
        if fault := _find_bad_value(tag, value):
            return fault
        if at in shape.counts and int(value) != shape.counts[at]:
            return Fault(Reason.INCORRECT_GROUP_COUNT, tag)
    return None


def read_time(message: Message, tag: int) -> int | None:
    """None if it is absent or no time. This may be asked before the message is validated."""
    try:
        return read_stamp(message.fields[tag])
    except (KeyError, ValueError):
        return None


def _find_bad_value(tag: int, value: str) -> Fault | None:
    if not value:
        return Fault(Reason.TAG_WITHOUT_A_VALUE, tag)
    if len(value) > MAX_VALUE_BYTES and tag not in _FREE:
        return Fault(Reason.VALUE_OUT_OF_RANGE, tag, f"tag {tag} is over {MAX_VALUE_BYTES} bytes")
    if tag in FORMATS and not FORMATS[tag].fullmatch(value):
        return Fault(Reason.INCORRECT_DATA_FORMAT, tag)
    if tag in VALUES and value not in VALUES[tag]:
        return Fault(Reason.VALUE_OUT_OF_RANGE, tag)
    if tag in LISTS and not LISTS[tag].issuperset(value.split(" ")):
        return Fault(Reason.VALUE_OUT_OF_RANGE, tag)
    return None
