"""Reads the answer to a lone request straight from its bytes, and changes no state. No I/O."""

from collections.abc import Callable

import msgspec

from pricetime.protocol.framing import HEADER_BYTES
from pricetime.protocol.messages import Done, Heartbeat, Report

_decode = msgspec.msgpack.Decoder(list[Report | Done | Heartbeat]).decode


def await_reports(request: int, data: bytes, more: Callable[[], bytes]) -> list[Report] | None:
    """The request's reports, if `data` and what `more` gives end with a whole frame and hold its
    `Done`. None if they run out first, or hold something that only the session can deal with."""
    reports, is_done = [], False
    while data:
        end = HEADER_BYTES + int.from_bytes(data[:HEADER_BYTES])
        if end > len(data):
            if not (rest := more()):
                return None
            data += rest
            continue
        try:
            messages = _decode(data[HEADER_BYTES:end])
        except (msgspec.DecodeError, UnicodeDecodeError, RecursionError):
            return None
        for message in messages:
            if type(message) is Report:
                if message.request == request:
                    reports.append(message)
            elif type(message) is Done and message.request == request:
                is_done = True
        data = data[end:] or (b"" if is_done else more())
    return reports if is_done and not data else None
