"""One listening port's connections, and the bounds on them."""

import logging
import ssl
from collections import Counter
from typing import NamedTuple, Protocol

from pricetime.config.schema import LimitsConfig
from pricetime.protocol.framing import ProtocolError
from pricetime.protocol.messages import VERSION, Goodbye, Reason
from pricetime.server.monitoring.metrics import Metrics

log = logging.getLogger(__name__)


class Room(NamedTuple):
    """How many connections a port may hold."""

    members: int
    strangers: int

    @property
    def spare(self) -> int:
        """For replaced connections that have yet to close, and for operators."""
        return (self.strangers + 3) // 4

    @property
    def descriptors(self) -> int:
        """A member has one for each thread."""
        return 2 * (self.members + self.spare) + self.strangers


class Visitor(Protocol):
    address: str
    logged_in: bool

    def evict(self) -> None: ...
    def look_after(self, now_s: float) -> None: ...
    def end(self, goodbye: Goodbye | None) -> None: ...
    def abort(self) -> None: ...


class Port:
    """Members have logged in. Strangers have not, or linger after their end."""

    def __init__(self, name: str, room: Room, limits: LimitsConfig, metrics: Metrics) -> None:
        self.name, self.room, self.limits = name, room, limits
        self.tls: ssl.SSLContext | None = None
        self.refusal: Goodbye | None = Goodbye(Reason.NOT_PRIMARY, "this server is not the primary")
        self.members: dict[Visitor, None] = {}
        self.strangers: dict[Visitor, None] = {}  # oldest first
        self._strangers_from: Counter[str] = Counter()
        self._metrics, self._was_full = metrics, False

    def arrive(self, visitor: Visitor) -> None:
        """When full, the address with most strangers loses its oldest: junk evicts junk."""
        if len(self.strangers) >= self.room.strangers:
            address = max(self._strangers_from, key=self._strangers_from.__getitem__)
            oldest = next(other for other in self.strangers if other.address == address)
            oldest.evict()
            self.forget(oldest)
        self.strangers[visitor] = None
        self._strangers_from[visitor.address] += 1

    def check_open(self, version: int) -> None:
        if version != VERSION:
            raise ProtocolError(Reason.BAD_VERSION, f"this server speaks version {VERSION} only")
        if self.refusal:
            raise ProtocolError(Reason(self.refusal.reason), self.refusal.text)

    def check_room(self, *, with_spare: bool = False) -> None:
        if len(self.members) >= self.room.members + with_spare * self.room.spare:
            text = f"the {self.name} port has {len(self.members)} connections already"
            if not self._was_full:  # once, or anyone could fill the log
                self._was_full = True
                log.warning("%s: see limits.max_connections and ulimit -n", text)
            raise ProtocolError(Reason.BUSY, text)

    def admit(self, visitor: Visitor) -> None:
        self.forget(visitor)
        self.members[visitor] = None

    def forget(self, visitor: Visitor) -> None:
        self.members.pop(visitor, None)
        if self.strangers.pop(visitor, True) is None:
            self._strangers_from[visitor.address] -= 1
            if not self._strangers_from[visitor.address]:
                del self._strangers_from[visitor.address]

    def count_cut_off(self, goodbye: Goodbye) -> None:
        self._metrics.cut_offs.labels(self.name, str(goodbye.reason)).inc()

    def is_vacated(self) -> bool:
        """Whether all who logged in have gone, and not merely been told to."""
        return not self.members and not any(each.logged_in for each in self.strangers)

    def everyone(self) -> list[Visitor]:
        return [*self.members, *self.strangers]
