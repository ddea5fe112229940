"""A logged-in connection, which the network thread reads and the publisher writes."""

import socket
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

from pricetime.protocol.messages import Goodbye, ServerMessage
from pricetime.server.handoff.facts import Facts
from pricetime.server.handoff.tls import Tls

Reply = Callable[[Facts], list[ServerMessage]]


@dataclass(slots=True, eq=False)
class Handover:
    # The network thread writes these, before it hands the connection over.
    socket: socket.socket  # a copy, which the publisher closes
    tls: Tls | None
    name: str  # for the log
    serial: int  # stands for this connection in commands and notices
    on_closed: Callable[[], None]  # runs in the network thread, when the publisher posts this back
    session: int = 0
    wanted_seq: int = 0
    wants_money: bool = False
    wanted_transfer: int = 0
    payer: int = 0  # whom its answers are charged to

    # The network thread writes these, ahead of the commands that they bear on.
    packed: bool = False  # the latest request was, so its reports are too
    farewell: Goodbye | None = None
    replies: deque[Reply] = field(default_factory=deque)  # each `Notice.MARK` takes one

    # The publisher writes these.
    last_seq: int = 0  # of the account's reports
    backed_up: bool = False  # so much is unsent that its requests should wait
