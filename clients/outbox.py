"""Messages that wait to be sent, coalesced into frames, and kept until answered. No I/O."""

from collections import deque
from collections.abc import Iterable

from msgspec import Struct

from pricetime.protocol import messages as wire
from pricetime.protocol.framing import frame

# Requests sent and not yet answered: enough to keep a venue busy through a journal sync, and four
# full packed frames.
WINDOW = 65_536
# Small enough that the venue starts on one frame while the next is built, and that the largest
# ordinary messages cannot overfill it.
FRAME_MESSAGES = 512


class _Frame(Struct, gc=False):
    messages: list[wire.ClientMessage]
    last: int  # its last request; 0 if it holds a query


class Outbox:
    def __init__(self) -> None:
        self._unsent: deque[_Frame] = deque()
        self._sent: deque[_Frame] = deque()
        self._open: _Frame | None = None

    def is_worth_sending(self) -> bool:
        """Whether a frame is complete, so that waiting would coalesce no more into it."""
        return len(self._unsent) > (self._open is not None)

    def add(self, message: wire.ClientMessage, request: int) -> None:
        filling = self._open
        if filling is None or len(filling.messages) == FRAME_MESSAGES:
            self._open = _Frame([message], request)
            self._unsent.append(self._open)
        else:
            filling.messages.append(message)
            filling.last = request

    def add_alone(self, message: wire.ClientMessage, last: int = 0) -> None:
        self._unsent.append(_Frame([message], last))
        self._open = None

    def write(self, output: bytearray, answered: int) -> None:
        """Appends as much as the window allows."""
        sent, unsent = self._sent, self._unsent
        while sent and sent[0].last <= answered:
            sent.popleft()
        while unsent and unsent[0].last <= answered + WINDOW:
            output += frame(unsent[0].messages)
            if (written := unsent.popleft()).last:
                sent.append(written)
        if not unsent:
            self._open = None

    def rewind(self, next_request: int, queries: Iterable[wire.ClientMessage]) -> None:
        """Queues again what a new connection must carry. The venue skips what it has applied."""
        self._unsent = deque(f for f in (*self._sent, *self._unsent) if f.last >= next_request)
        self._sent.clear()
        self._open = None
        for query in queries:
            self.add_alone(query)
