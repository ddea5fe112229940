"""Messages that wait to be sent, coalesced into frames, and kept until answered. No I/O."""

from collections import deque
from collections.abc import Iterable
from typing import Any, TypeAlias

from pricetime.engine.records import COMMAND
from pricetime.protocol import messages as wire
from pricetime.protocol.framing import frame

# Requests sent and not yet answered: enough to keep a venue busy through a journal sync, and four
# full packed frames.
WINDOW = 65_536
# Small enough that the venue starts on one frame while the next is built, and that the largest
# ordinary messages cannot overfill it.
FRAME_MESSAGES = 512

Frame: TypeAlias = list[Any]


def _last_request(messages: Frame) -> int:
    """0 for a query, which has a frame to itself."""
    last = messages[-1]
    if type(last) is wire.Packed:
        return last.request + len(last.records) // COMMAND.itemsize - 1
    return getattr(last, "request", 0)


class Outbox:
    def __init__(self) -> None:
        self.filling: Frame | None = None  # the last frame, while requests may still join it
        self.unsent: deque[Frame] = deque()
        self._sent: deque[Frame] = deque()

    def add(self, message: wire.ClientMessage, *, alone: bool) -> None:
        """Starts a frame."""
        self.unsent.append([message])
        self.filling = None if alone else self.unsent[-1]

    def write(self, output: bytearray, answered: int) -> None:
        """Appends as much as the window allows."""
        sent, unsent = self._sent, self.unsent
        while sent and _last_request(sent[0]) <= answered:
            sent.popleft()
        while unsent and (last := _last_request(unsent[0])) <= answered + WINDOW:
            messages = unsent.popleft()
            output += frame(messages)
            if last:
                sent.append(messages)
        if not unsent:
            self.filling = None

    def rewind(self, next_request: int, queries: Iterable[wire.ClientMessage]) -> None:
        """Queues again what a new connection must carry. The venue skips what it has applied."""
        frames = *self._sent, *self.unsent
        self.unsent = deque(each for each in frames if _last_request(each) >= next_request)
        self.unsent.extend([query] for query in queries)
        self._sent.clear()
        self.filling = None
