"""Writes to each connection what its socket takes, and never waits for one."""

from __future__ import annotations

import logging
import select
import socket
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import cython

from pricetime.config.schema import LimitsConfig
from pricetime.protocol.framing import frame
from pricetime.protocol.messages import Goodbye, Heartbeat, Reason
from pricetime.server.monitoring.metrics import Metrics

if not cython.compiled:
    from pricetime.engine.controls import NEVER
    from pricetime.engine.native import address_of
    from pricetime.server.handoff.bell import Bell
    from pricetime.server.publishing.writer import Writer
    from pricetime.server.system import EAGAIN, EINTR, errno, monotonic_ns, writev

log = logging.getLogger(__name__)

TURNS_A_ROUND = 16  # between two syncs: about what one large batch of commands has to say
PIECES = 1024  # written at one letting go of the GIL; the arrays in the .pxd hold as many
# Answers and book updates that wait for one connection. A full book's snapshot is about 80 MB.
MAX_QUEUED_BYTES = 1 << 27
MAX_QUEUED_BYTES_IN_ALL = 1 << 29  # or anonymous subscribers could add up to any amount
_HEARTBEAT = frame([Heartbeat()])


class Writers:
    _pieces: Any
    _fds: list[int]
    _ends: list[int]  # where each socket's pieces end
    _sent: list[int]
    _used: int

    def __init__(
        self, bell: Bell, limits: LimitsConfig, metrics: Metrics, on_close: Callable[[Any], None]
    ) -> None:
        self.all: set[Writer] = set()
        self.ready: list[Writer] = []  # may have more to send
        self.timing_ms = round(limits.heartbeat_s * 1000), round(limits.silence_timeout_s * 1000)
        self._sending: list[Writer] = []
        self._blocked: dict[int, Writer] = {}
        self._bell, self._limits, self._metrics, self._on_close = bell, limits, metrics, on_close
        self._poll = select.poll()
        self._poll.register(bell.fd, select.POLLIN)

    def mark(self, writer: Writer) -> None:
        """It has more to send."""
        if not writer.is_ready:
            writer.is_ready = True
            self.ready.append(writer)

    def wait(self, timeout_s: float) -> None:
        """Until the bell rings or a blocked socket has room."""
        if not timeout_s and not self._blocked:
            return
        for fd, _ in self._poll.poll(timeout_s * 1000):
            if fd == self._bell.fd:
                self._bell.answer()
            else:
                self.mark(self._unblock(fd))

    def flush(self) -> None:
        turns = 0
        while self.ready and turns < TURNS_A_ROUND:
            ready, self.ready = self.ready, []
            turns += len(ready)
            for writer in ready:
                writer.is_ready = False
                self._prepare(writer)
            self._send()

    def dismiss(self, writer: Writer, goodbye: Goodbye | None) -> None:
        """Sends what the connection is owed so far, then the goodbye, then closes."""
        if not writer.leaving:
            writer.put(writer.when_current() + frame([goodbye] if goodbye else []))
            writer.leaving = True
            self.mark(writer)

    def close(self, writer: Writer) -> None:
        if writer.closed:
            return
        if writer.blocked:
            self._unblock(writer.fd)
        writer.closed = writer.leaving = True
        writer.parts.clear()
        writer.queue.clear()
        self.all.discard(writer)
        with suppress(OSError):
            writer.handover.socket.shutdown(socket.SHUT_WR)
        writer.handover.socket.close()
        self._on_close(writer)

    def look_after(self) -> None:
        """Sends heartbeats, and cuts off those who have stopped reading."""
        self._bound_memory()
        for fd in list(self._blocked):
            self.mark(self._unblock(fd))  # poll reports room only once there is much of it
        self.flush()
        for writer in list(self.all):
            quiet_s = (monotonic_ns() - writer.progress_ns) / 1e9
            if not writer.blocked:
                if quiet_s >= self._limits.heartbeat_s / 2:
                    writer.put(_HEARTBEAT)
                    self.mark(writer)
            elif quiet_s >= self._limits.stall_timeout_s:
                self._cut_off(writer, f"it read nothing for {self._limits.stall_timeout_s:g} s")
                self.close(writer)

    def _prepare(self, writer: Writer) -> None:
        if writer.closed:
            return
        if writer.cursor < writer.log.first or writer.queued_bytes > MAX_QUEUED_BYTES:
            self._cut_off(writer, "it fell further behind than the server keeps")
        if writer.parts:
            writer.has_more = True
        elif not writer.blocked:
            writer.gather()
        writer.tell_reading_half()
        if writer.blocked:
            return
        if self._used + len(writer.parts) > PIECES or len(self._sending) == PIECES:
            self._send()
        for part in writer.parts:
            self._pieces[self._used].iov_base = address_of(part)
            self._pieces[self._used].iov_len = len(part)
            self._used += 1
        self._fds[len(self._sending)], self._ends[len(self._sending)] = writer.fd, self._used
        self._sending.append(writer)

    def _send(self) -> None:
        """Lets go of the GIL once for all, since getting it back may cost more than a write."""
        sending, self._sending, self._used = self._sending, [], 0
        count = len(sending)
        with cython.nogil:
            self._write(count)
        now_ns = monotonic_ns()
        for place in range(count):
            writer, sent = sending[place], self._sent[place]
            if sent > 0:
                writer.drop(sent)
                writer.progress_ns = now_ns
            if sent < 0 or (writer.finished and not writer.parts):
                self.close(writer)
            elif writer.parts:
                writer.blocked, self._blocked[writer.fd] = True, writer
                self._poll.register(writer.fd, select.POLLOUT)
            elif writer.has_more:
                self.mark(writer)

    def _write(self, count: int) -> None:
        """Leaves in `_sent` what each socket took, or -1 if it is broken."""
        start = 0
        for place in range(count):
            size = self._ends[place] - start
            sent = writev(self._fds[place], self._pieces + start, size) if size else 0
            self._sent[place] = 0 if sent < 0 and errno in (EAGAIN, EINTR) else sent
            start += size

    def _bound_memory(self) -> None:
        """Subscribers share most frames, so each frame counts once."""
        if sum(writer.queued_bytes for writer in self.all) <= MAX_QUEUED_BYTES_IN_ALL:
            return
        counted: set[int] = set()
        total = 0
        for writer in sorted(self.all, key=lambda writer: writer.queued_bytes):
            own = {id(data): len(data) for _, data in writer.queue if id(data) not in counted}
            if total + sum(own.values()) > MAX_QUEUED_BYTES_IN_ALL:
                self._cut_off(writer, "it is among the furthest behind, and the server is full")
                self.mark(writer)
            else:
                counted.update(own)
                total += sum(own.values())

    def _cut_off(self, writer: Writer, why: str) -> None:
        if writer.was_cut_off:
            return
        writer.was_cut_off = True
        log.info("cut off %s: %s", writer.handover.name, why)
        self._metrics.cut_offs.labels(writer.port, Reason.TOO_SLOW.value).inc()
        writer.cursor, writer.queued_bytes, writer.leaving = NEVER, 0, False
        writer.queue.clear()
        writer.put(frame([Goodbye(Reason.TOO_SLOW, f"the connection was cut off: {why}")]))
        writer.leaving = True

    def _unblock(self, fd: int) -> Writer:
        self._poll.unregister(fd)
        writer = self._blocked.pop(fd)
        writer.blocked = False
        return writer
