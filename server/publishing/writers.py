"""The writing half of every logged-in connection. All of it runs in the publisher thread."""

from __future__ import annotations

import logging
import select
import socket
from collections.abc import Callable
from contextlib import suppress

import cython

from pricetime.config.schema import LimitsConfig
from pricetime.protocol.framing import frame
from pricetime.protocol.messages import Goodbye, Heartbeat, Reason
from pricetime.server.monitoring.metrics import Metrics

if not cython.compiled:
    from pricetime.engine.controls import NEVER
    from pricetime.server.handoff.bell import Bell
    from pricetime.server.publishing.writer import Peer
    from pricetime.server.system import EAGAIN, EINTR, errno, monotonic_ns, write

log = logging.getLogger(__name__)

TURNS_A_ROUND = 16  # between two syncs: about what one large batch of commands has to say
# Answers and book updates that wait for one peer. A full book's snapshot is about 80 MB.
MAX_QUEUED_BYTES = 1 << 27
MAX_QUEUED_BYTES_IN_ALL = 1 << 29  # or anonymous subscribers could add up to any amount
_HEARTBEAT = frame([Heartbeat()])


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
        if peer.blocked:
            return
        resumed = peer.sent < len(peer.data)
        if not resumed:
            peer.gather()
        if not _send(peer):
            self.close(peer)
        elif peer.sent < len(peer.data):
            peer.blocked, self._blocked[peer.fd] = True, peer
            self._poll.register(peer.fd, select.POLLOUT)
        else:
            peer.data, peer.sent = b"", 0
            if resumed or peer.has_more:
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
        if peer.blocked:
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

    def look_after(self) -> None:
        """Sends heartbeats, and cuts off those who have stopped reading."""
        self._bound_memory()
        for fd in list(self._blocked):
            self.flush(self._unblock(fd))  # poll reports room only once there is much of it
        for peer in list(self.all):
            quiet_s = (monotonic_ns() - peer.progress_ns) / 1e9
            if not peer.blocked:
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
        peer = self._blocked.pop(fd)
        peer.blocked = False
        return peer


def _send(peer: Peer) -> bool:
    """Writes what the socket takes, and says whether it still works.

    `socket.send` lets go of the GIL, and then waits for a busy network thread to give it back. With
    a hundred subscribers those waits cost far more than the writes.
    """
    if peer.sent == len(peer.data):
        return True
    sent = write(peer.fd, cython.cast("char*", peer.data) + peer.sent, len(peer.data) - peer.sent)
    if sent < 0:
        return errno in (EAGAIN, EINTR)
    peer.sent, peer.progress_ns = peer.sent + sent, monotonic_ns()
    return True
