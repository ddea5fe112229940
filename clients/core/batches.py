"""Where calls take their numbers and wait for the driver. No I/O, and no lock.

A caller may be stopped at any bytecode: for good by Ctrl-C, or until a signal handler has made
calls of its own. A lock would then never be released. So a request is numbered and queued in one
step that cannot be split, `dict.setdefault`, and whoever loses the place tries the next.
"""

from typing import Any

from msgspec import Struct

from pricetime.clients.core.replies import Parcel


class Batch(Struct, eq=False):
    """Messages by their place, for the requests from `parcel.first`. Batches form a chain."""

    parcel: Parcel
    messages: dict[int, Any]
    opener: int = 0  # while it is open, the thread whose requests may join it and share a frame
    end: int = 0  # the first request of the next batch; 0 until it is sealed
    contents: list[Any] = []  # the messages in order, known with `end`
    following: "dict[int, Batch]" = {}  # empty, or the next batch under 0

    def seal(self) -> int:
        """Lets nothing more join, and returns `end`."""
        if not self.end:
            self.opener = 0
            messages = self.messages
            # Takes the next place, from a caller that saw the batch open just before.
            while messages.setdefault(len(messages), None) is not None:
                pass
            # From a copy, since a second seal may meanwhile add another None.
            self.contents = list(filter(None, messages.copy().values()))
            self.end = self.parcel.first + len(self.contents)
        return self.end


class Batches:
    """Anyone may add. Only the driver takes."""

    def __init__(self, start: Batch) -> None:
        self.recent = start  # the last batch, or one shortly before it
        self._taken = start

    def last(self) -> Batch:
        batch = self.recent
        while batch.following:
            batch = self.recent = batch.following[0]
        return batch

    def next_request(self) -> int:
        batch = self.last()
        count = len(batch.messages)
        return batch.parcel.first + count if batch.opener else batch.seal()

    def has_full_frame(self) -> bool:
        """Whether more than one batch waits."""
        waiting = self._taken.following
        return bool(waiting and waiting[0].following)

    def add(self, batch: Batch, *, after: Batch) -> bool:
        """False if another came first, and took the numbers."""
        if after.following.setdefault(0, batch) is not batch:
            return False
        self.recent = batch
        return True

    def take(self) -> Batch | None:
        if not (batch := self._taken.following.get(0)):
            return None
        batch.seal()
        self._taken = batch
        return batch
