"""The writing half of every logged-in connection. All of it runs in the publisher thread."""

import logging
import select
import socket
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress

from pricetime.config.schema import LimitsConfig
from pricetime.engine.controls import NEVER
from pricetime.engine.records import Records
from pricetime.protocol.framing import frame
from pricetime.protocol.messages import Goodbye, Heartbeat, Reason
from pricetime.server.bell import Bell
from pricetime.server.log import Log
from pricetime.server.metrics import Metrics
from pricetime.server.sending import send_from
from pricetime.server.tls import Tls

log = logging.getLogger(__name__)

TURN_BYTES = 1 << 18  # the most that is prepared for one peer before the next has its turn
TURNS_A_ROUND = 16  # between two syncs: about what one large batch of commands has to say
# Answers and book updates that wait for one peer. A full book's snapshot is about 80 MB.
MAX_QUEUED_BYTES = 1 << 27
MAX_QUEUED_BYTES_IN_ALL = 1 << 29  # or anonymous subscribers could add up to any amount
_HEARTBEAT = frame([Heartbeat()])


class Peer:
    """A reader of one log, at its own pace. Lagging costs it a cursor, not a copy.

    Other frames wait in `queue`, each behind the rows that the log held when it was put there.
    """

    port: str

    def __init__(
        self, sock: socket.socket, tls: Tls | None, name: str, on_close: Callable[[], object]
    ) -> None:
        self.socket, self.tls, self.name, self.on_close = sock, tls, name, on_close
        self.fd = sock.fileno()
        self.log = Log()
        self.cursor = NEVER
        self.queue: deque[tuple[int, bytes]] = deque()
        self.queued_bytes = 0
        self.data, self.sent = b"", 0
        self.progress_s = time.monotonic()
        self.farewell: Goodbye | None = None
        self.leaving = self.was_cut_off = self.closed = False

    def encode(self, rows: Records) -> bytes:
        """The frame for these rows, which start at `cursor`."""
        raise NotImplementedError

    def when_current(self) -> bytes:
        """What is left to say once nothing else waits."""
        return b""

    def put(self, data: bytes, *, first: bool = False) -> None:
        if data and not self.leaving:
            self.queue.append((0 if first else self.log.next, data))
            self.queued_bytes += len(data)

    def gather(self) -> bytes:
        parts, size = [], 0
        while size < TURN_BYTES and (self.queue or not self.leaving):
            until = self.queue[0][0] if self.queue else self.log.next
            if self.cursor < until:
                rows = self.log.read(self.cursor, until)
                data = self.encode(rows)
                self.cursor += len(rows)
            elif self.queue:
                data = self.queue.popleft()[1]
                self.queued_bytes -= len(data)
            else:
                parts.append(self.when_current())
                break
            parts.append(data)
            size += len(data)
        return b"".join(parts)


class Peers:
    """Writes to each peer what its socket takes, and never waits for one."""

    def __init__(self, bell: Bell, limits: LimitsConfig, metrics: Metrics) -> None:
        self.all: set[Peer] = set()
        self.ready: set[Peer] = set()  # may have more to send
        self.on_close: Callable[[Peer], None] = lambda peer: None
        self.timing_ms = round(limits.heartbeat_s * 1000), round(limits.silence_timeout_s * 1000)
        self._blocked: dict[int, Peer] = {}
        self._bell, self._limits, self._metrics = bell, limits, metrics
        self._poll = select.poll()
        self._poll.register(bell.fd, select.POLLIN)

    def wait(self, timeout_s: float) -> None:
        """Until the bell rings or a blocked socket has room."""
        if not timeout_s and not self._blocked:
            return
        for fd, _ in self._poll.poll(timeout_s * 1000):
            if fd == self._bell.fd:
                self._bell.answer()
            else:
                self.ready.add(self._unblock(fd))

    def flush_ready(self) -> None:
        turns = 0
        while self.ready and turns < TURNS_A_ROUND:
            ready, self.ready = self.ready, set()
            turns += len(ready)
            for peer in ready:
                self.flush(peer)

    def flush(self, peer: Peer) -> None:
        if peer.closed:
            return
        if peer.cursor < peer.log.first or peer.queued_bytes > MAX_QUEUED_BYTES:
            self._cut_off(peer, "it fell further behind than the server keeps")
        if peer.fd in self._blocked:
            return
        more = peer.sent < len(peer.data)
        if not more:
            data = peer.gather()
            more = len(data) >= TURN_BYTES
            peer.data, peer.sent = peer.tls.encrypt(data) if peer.tls else data, 0
        try:
            sent = send_from(peer.fd, peer.data, peer.sent)
        except OSError:
            self.close(peer)
            return
        if sent > peer.sent:
            peer.sent, peer.progress_s = sent, time.monotonic()
        if sent < len(peer.data):
            self._blocked[peer.fd] = peer
            self._poll.register(peer.fd, select.POLLOUT)
            return
        peer.data, peer.sent = b"", 0
        if more:
            self.ready.add(peer)
        elif peer.leaving:
            self.close(peer)

    def dismiss(self, peer: Peer, goodbye: Goodbye | None) -> None:
        """Sends what the peer is owed so far, then the goodbye, then closes."""
        if not peer.leaving:
            peer.put(peer.when_current() + frame([goodbye] if goodbye else []))
            peer.leaving = True
            self.ready.add(peer)

    def close(self, peer: Peer) -> None:
        if peer.closed:
            return
        if peer.fd in self._blocked:
            self._unblock(peer.fd)
        peer.closed = peer.leaving = True
        peer.data = b""
        peer.queue.clear()
        self.all.discard(peer)
        with suppress(OSError):
            peer.socket.shutdown(socket.SHUT_WR)
        peer.socket.close()
        self.on_close(peer)
        peer.on_close()

    def look_after(self, now_s: float) -> None:
        """Sends heartbeats, and cuts off those who have stopped reading."""
        self._bound_memory()
        for fd in list(self._blocked):
            self.flush(self._unblock(fd))  # poll reports room only once there is much of it
        for peer in list(self.all):
            quiet_s = now_s - peer.progress_s
            if peer.fd not in self._blocked:
                if quiet_s >= self._limits.heartbeat_s / 2:
                    peer.put(_HEARTBEAT)
                    self.flush(peer)
            elif quiet_s >= self._limits.stall_timeout_s:
                self._cut_off(peer, f"it read nothing for {self._limits.stall_timeout_s:g} s")
                self.close(peer)

    def _bound_memory(self) -> None:
        """Peers share most frames, so each frame counts once."""
        if sum(peer.queued_bytes for peer in self.all) <= MAX_QUEUED_BYTES_IN_ALL:
            return
        counted: set[int] = set()
        total = 0
        for peer in sorted(self.all, key=lambda peer: peer.queued_bytes):
            own = {id(data): len(data) for _, data in peer.queue if id(data) not in counted}
            if total + sum(own.values()) > MAX_QUEUED_BYTES_IN_ALL:
                self._cut_off(peer, "it is among the furthest behind, and the server is full")
                self.ready.add(peer)
            else:
                counted.update(own)
                total += sum(own.values())

    def _cut_off(self, peer: Peer, why: str) -> None:
        if peer.was_cut_off:
            return
        peer.was_cut_off = True
        log.info("cut off %s: %s", peer.name, why)
        self._metrics.cut_offs.labels(peer.port, Reason.TOO_SLOW.value).inc()
        peer.cursor, peer.queued_bytes, peer.leaving = NEVER, 0, False
        peer.queue.clear()
        peer.put(frame([Goodbye(Reason.TOO_SLOW, f"the connection was cut off: {why}")]))
        peer.leaving = True

    def _unblock(self, fd: int) -> Peer:
        self._poll.unregister(fd)
        return self._blocked.pop(fd)
