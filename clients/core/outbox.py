"""Frames that wait to be sent, and are then kept until answered. No I/O."""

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
        self.unsent: deque[Frame] = deque()
        self._sent: deque[Frame] = deque()

    def write(self, output: bytearray, limit: int) -> None:
        """Appends the frames whose requests go no further than `limit`."""
        unsent = self.unsent
        while unsent and (last := _last_request(unsent[0])) <= limit:
            messages = unsent.popleft()
            output += frame(messages)
            if last:
                self._sent.append(messages)

    def pass_over(self, last: int) -> None:
        """The requests up to `last`, none of them packed, went out another way."""
        others: deque[Frame] = deque()
        for messages in self.unsent:
            count = max(0, last + 1 - getattr(messages[0], "request", last + 1))
            if count:
                self._sent.append(messages[:count])
            if count < len(messages):
                others.append(messages[count:])
        self.unsent = others

    def forget(self, answered: int) -> None:
        while self._sent and _last_request(self._sent[0]) <= answered:
            self._sent.popleft()

    def rewind(self, next_request: int, queries: Iterable[wire.ClientMessage]) -> None:
        """Queues again what a new connection must carry. The venue skips what it has applied."""
        frames = *self._sent, *self.unsent
        self.unsent = deque(each for each in frames if _last_request(each) >= next_request)
        self.unsent.extend([query] for query in queries)
        self._sent.clear()
