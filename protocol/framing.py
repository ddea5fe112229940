"""Frames: a 4-byte big-endian length, then a MessagePack array of messages."""

from collections.abc import Sequence
from typing import Any, Generic, TypeVar

import msgspec

from pricetime.protocol.messages import Reason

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


class ProtocolError(Exception):
    """The peer broke the protocol, and the connection must end."""

    def __init__(self, reason: Reason, text: str) -> None:
        super().__init__(text)
        self.reason = reason


def frame(messages: Sequence[msgspec.Struct]) -> bytes:
    body = _encoder.encode(messages)
    return len(body).to_bytes(HEADER_BYTES) + body


class FrameReader(Generic[Message]):
    """Takes bytes as they come, and gives the messages of one whole frame at a time."""

    def __init__(self, messages: Any, limit_bytes: int) -> None:
        self.limit_bytes = limit_bytes
        self._decoder = msgspec.msgpack.Decoder(list[messages])
        self._buffer = bytearray()

    def __len__(self) -> int:
        """Bytes received and not yet read."""
        return len(self._buffer)

    def receive(self, data: bytes | memoryview) -> None:
        self._buffer += data

    def clear(self) -> None:
        self._buffer = bytearray()

    def read(self) -> list[Message] | None:
        """The next frame's messages, or None until all of it has come."""
        buffer = self._buffer
        if len(buffer) < HEADER_BYTES:
            return None
        size = int.from_bytes(buffer[:HEADER_BYTES])
        if size > self.limit_bytes:
            text = f"a frame of {size} bytes is over the limit of {self.limit_bytes}"
            raise ProtocolError(Reason.BAD_FRAME, text)
        end = HEADER_BYTES + size
        if len(buffer) < end:
            return None
        try:
            with memoryview(buffer)[HEADER_BYTES:end] as body:
                messages: list[Message] = self._decoder.decode(body)
        except RecursionError:
            raise ProtocolError(Reason.BAD_FRAME, "a frame is nested too deeply") from None
        except (msgspec.DecodeError, UnicodeDecodeError) as error:
            raise ProtocolError(Reason.BAD_FRAME, f"a frame cannot be read: {error}") from None
        del buffer[:end]
        return messages
