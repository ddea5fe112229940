"""What the network thread and the publisher tell each other, apart from commands and receipts."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from pricetime.engine.controls import NEVER
from pricetime.engine.records import Records
from pricetime.protocol.messages import Goodbye, SubscribeBook, SubscribeTrades
from pricetime.server.handoff.handover import Handover

Letter = TypeVar("Letter")


class Mailbox(Generic[Letter]):
    """One thread posts and one takes. It holds a few letters for each connection at most."""

    def __init__(self, ring: Callable[[], object]) -> None:
        self.ring = ring
        self.letters: deque[Letter] = deque()

    def post(self, letter: Letter) -> None:
        self.letters.append(letter)
        self.ring()

    def take(self) -> Iterator[Letter]:
        return (self.letters.popleft() for _ in range(len(self.letters)))


# A subscriber has joined the feed of this venue, wants something of it, or is to be seen off.
FeedLetter = tuple[Handover, int | SubscribeTrades | SubscribeBook | Goodbye | None]
# Commands that the publisher needs run, or a connection whose writing half it has closed.
NetworkLetter = Records | Handover


@dataclass(slots=True)
class Mail:
    to_network: Mailbox[NetworkLetter]
    to_feed: Mailbox[FeedLetter]

    # The network thread writes these.
    logins: deque[Handover] = field(default_factory=deque)  # in the order of their commands
    wake_at: int = NEVER  # it waits for the command ring to be freed up to here
    alarm_ns: int = NEVER  # when it will next tell the engine the time

    # The publisher writes these.
    due_ns: int = NEVER  # when the engine next needs the time
    charges: dict[int, int] = field(default_factory=dict)  # each payer's steps, ever
