"""What a FIX session keeps between its connections: its numbers, and what it sent. No I/O."""

from collections.abc import Callable, Iterator
from typing import TypeAlias

from msgspec import Struct

from pricetime.clients.fix import tags

# MsgSeqNum, MsgType, SendingTime, and the fields after the header.
Sent: TypeAlias = tuple[int, str, str, str]

# The rest are administrative, or are market data that would be stale. A gap fill stands for them.
_WORTH_RESENDING = frozenset(
    {
        tags.EXECUTION_REPORT,
        tags.ORDER_CANCEL_REJECT,
        tags.ORDER_MASS_CANCEL_REPORT,
        tags.BUSINESS_MESSAGE_REJECT,
        tags.MARKET_DATA_REQUEST_REJECT,
    }
)


class Numbers(Struct):
    next_in: int = 1
    next_out: int = 1
    first_unsent: int = 0  # of the messages made since the client was last logged on


class History:
    """`read` gives some stored messages from a number on, or none when there are no more."""

    def __init__(self, numbers: Numbers, read: Callable[[int], list[Sent]]) -> None:
        self.numbers = numbers
        self._unsaved: list[Sent] = []
        self._was_reset = False  # so what is stored is void, until the next save
        self._read = read

    def add(self, kind: str, time: str, body: str) -> int:
        """Gives the message its number."""
        seq = self.numbers.next_out
        self.numbers.next_out = seq + 1
        if kind in _WORTH_RESENDING:
            self._unsaved.append((seq, kind, time, body))
        return seq

    def add_unsent(self, kind: str, time: str, body: str) -> None:
        seq = self.add(kind, time, body)
        self.numbers.first_unsent = self.numbers.first_unsent or seq

    def between(self, first: int, last: int) -> Iterator[Sent]:
        while first <= last:
            stored = [] if self._was_reset else self._read(first)
            found = [sent for sent in stored or self._unsaved if first <= sent[0] <= last]
            if not found:
                return
            yield from found
            first = found[-1][0] + 1

    def reset(self) -> list[Sent]:
        """Starts again from 1. Gives back what the client was never sent, and cannot ask for."""
        numbers = self.numbers
        unsent = list(self.between(numbers.first_unsent or numbers.next_out, numbers.next_out - 1))
        numbers.next_in, numbers.next_out, numbers.first_unsent = 1, 1, 0
        self._unsaved, self._was_reset = [], True
        return unsent

    def take_unsaved(self) -> tuple[bool, list[Sent]]:
        """Whether there has been a reset since the last call, and the messages since."""
        unsaved = self._was_reset, self._unsaved
        self._was_reset, self._unsaved = False, []
        return unsaved
