"""Frames: a 4-byte big-endian length, then a MessagePack array of messages."""

from collections.abc import Sequence
from functools import cache
from typing import Any, Generic, TypeVar

import msgspec

from pricetime.protocol.messages import Login, Reason

HEADER_BYTES = 4
# Holds a packed batch that fills the processor's cache, and bounds a connection's buffer.
MAX_FRAME_BYTES = 1 << 20
# A stranger gets no more memory than a login needs.
MAX_GREETING_BYTES = 4096
# A welcome lists every instrument, so the server's frames may be larger than a client's.
MAX_SERVER_FRAME_BYTES = 1 << 22
MAX_PACKED_RECORDS = 16_000

Message = TypeVar("Message")

_encoder = msgspec.msgpack.Encoder()
_NOTHING = memoryview(b"")


class ProtocolError(Exception):
    """The peer broke the protocol, and the connection must end."""

    def __init__(self, reason: Reason, text: str) -> None:
        super().__init__(text)
        self.reason = reason


def frame(messages: Sequence[object]) -> bytes:
    body = _encoder.encode(messages)
    return len(body).to_bytes(HEADER_BYTES) + body


def login_frame(login: Login) -> bytes:
    """Without the defaults at its end, which an earlier server might not know."""
    fields, defaults = list(msgspec.to_builtins(login)), list(Login.__struct_defaults__)
    while defaults and fields[-1] == defaults.pop():
        fields.pop()
    return frame([fields])


@cache
def _decoder_of(messages: Any) -> msgspec.msgpack.Decoder[Any]:
    """Shared, since making one costs a good part of a login."""
    return msgspec.msgpack.Decoder(list[messages])


class FrameReader(Generic[Message]):
    """Takes bytes as they come, and gives the messages of one whole frame at a time.

    A frame is decoded where it lies, and packed records point into it. Only a frame that came in
    pieces is copied together first.
    """

    def __init__(self, messages: Any, limit_bytes: int) -> None:
        self.limit_bytes = limit_bytes
        self._decoder = _decoder_of(messages)
        self._begun = bytearray()  # the start of a frame
        self._rest = _NOTHING

    def __len__(self) -> int:
        """Bytes received and not yet read."""
        return len(self._begun) + len(self._rest)

    def receive(self, data: bytes) -> None:
        self._rest = memoryview(b"".join([self._rest, data]) if self._rest else data)

    def clear(self) -> None:
        self._begun, self._rest = bytearray(), _NOTHING

    def read(self) -> list[Message] | None:
        """The next frame's messages, or None until all of it has come."""
        rest = self._rest
        if not rest:
            return None
        if not self._begun and (end := self._end_of(rest)) <= len(rest):
            body, self._rest = rest[HEADER_BYTES:end], rest[end:] or _NOTHING
        elif self._gather():
            body, self._begun = memoryview(self._begun)[HEADER_BYTES:], bytearray()
        else:
            return None
        return self.decode(body)

    def decode(self, body: bytes | memoryview) -> list[Message]:
        try:
            messages: list[Message] = self._decoder.decode(body)
        except RecursionError:
            raise ProtocolError(Reason.BAD_FRAME, "a frame is nested too deeply") from None
        except (msgspec.DecodeError, UnicodeDecodeError) as error:
            raise ProtocolError(Reason.BAD_FRAME, f"a frame cannot be read: {error}") from None
        return messages

    def _end_of(self, start: bytearray | memoryview) -> int:
        """Of the frame, or of its header while that is not whole."""
        if len(start) < HEADER_BYTES:
            return HEADER_BYTES
        size = int.from_bytes(start[:HEADER_BYTES])
        if size > self.limit_bytes:
            text = f"a frame of {size} bytes is over the limit of {self.limit_bytes}"
            raise ProtocolError(Reason.BAD_FRAME, text)
        return HEADER_BYTES + size

    def _gather(self) -> bool:
        """Says whether the frame that has begun is now whole."""
        while (missing := self._end_of(self._begun) - len(self._begun)) and self._rest:
            self._begun += self._rest[:missing]
            self._rest = self._rest[missing:] or _NOTHING
        return not missing
