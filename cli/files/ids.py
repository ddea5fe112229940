"""Ids that are text, and the numbers that stand for them in a venue."""

from hashlib import blake2b

from pricetime.config.text import DAMAGE, DAMAGED, composed
from pricetime.engine.codes import Event
from pricetime.engine.records import Records

FIRST_NUMBER = 1 << 63  # far from those that people write


class TextIds:
    """A number is a hash of its text, so that one file can cancel what another has sent.

    A text is kept only while an order has it, and so memory follows the book and not the file.
    """

    def __init__(self) -> None:
        self.texts: dict[int, str] = {}
        self._owners: dict[int, set[int]] = {}  # the accounts that have a live order of this id
        self._doubtful: set[int] = set()

    def read(self, text: str) -> int:
        if DAMAGED in text:
            raise ValueError(DAMAGE)
        text = composed(text)
        number = int.from_bytes(blake2b(text.encode(), digest_size=8).digest()) | FIRST_NUMBER
        if self.texts.setdefault(number, text) != text:
            raise ValueError("has the same hash as another order's id: change it")
        self._doubtful.add(number)
        return number

    def follow(self, reports: Records) -> None:
        reports = reports[reports["id"] >= FIRST_NUMBER]
        began = reports["event"] == Event.ACCEPTED
        ended = (reports["leaves"] == 0) & (reports["event"] != Event.REJECTED)
        for account, number, leaves in reports[began | ended][["account", "id", "leaves"]].tolist():
            if leaves:
                self._owners.setdefault(number, set()).add(account)
            elif number in self._owners:
                self._owners[number].discard(account)
                self._doubtful.add(number)

    def forget_ended(self) -> None:
        """For when every command so far has been reported."""
        for number in self._doubtful:
            if not self._owners.get(number):
                self._owners.pop(number, None)
                self.texts.pop(number, None)
        self._doubtful.clear()
