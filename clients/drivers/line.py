"""Lets a caller use the socket itself, which saves its request two hand-overs between threads.

This module is compiled for safety more than for speed. No signal handler runs inside compiled
code, so Ctrl-C finds each method here either not begun or finished, and never holding the lock.
That lasts only as long as nothing here calls a function written in Python.
"""

from __future__ import annotations

import os
from _thread import allocate_lock

import cython

if not cython.compiled:
    from pricetime.clients.drivers.system import await_input, close, read, write

# A signal that the kernel gave to another thread waits this long at most for its handler.
PATIENCE_MS = 50


class Bell:
    """Wakes the driver's thread. Its methods keep the GIL, so a ring never meets a close."""

    byte: bytes
    is_rung: bool

    def __init__(self) -> None:
        self.fd, self.ring_fd = os.pipe()

    def ring(self) -> None:
        if not self.is_rung and self.fd >= 0:
            self.is_rung = write(self.ring_fd, self.byte, 1) == 1

    def clear(self) -> None:
        if self.is_rung and self.fd >= 0:
            self.is_rung = read(self.fd, self.byte, 1) != 1

    def discard(self) -> None:
        if self.fd >= 0:
            close(self.fd)
            close(self.ring_fd)
            self.fd = self.ring_fd = -1


class Line:
    """The socket of an idle session, on loan. It records all that passes, for the driver."""

    buffer: bytes

    def __init__(self, fd: int, bell: Bell, next_request: int, reads: int) -> None:
        self.next_request = next_request  # 0 until the caller has read the last answer whole
        self.last_sent = 0
        self.unsent = b""  # the rest of that request
        self.received: list[bytes] = []
        self.fd, self.bell, self.reads_left = fd, bell, reads
        self.turn = allocate_lock()

    def exchange(self, request: int, data: bytes) -> bytes:
        """Sends the request, if it is next, and gives the first bytes to come back, if any."""
        if not self.reads_left or request != self.next_request or not self.turn.acquire(False):
            return b""
        try:
            self.next_request, self.last_sent = 0, request
            source, size = data, len(data)
            with cython.nogil:
                size = write(self.fd, source, size)
            if size == len(data):
                return self._read()
            self.unsent = data[max(size, 0) :]
            return b""
        finally:
            self.turn.release()

    def listen(self) -> bytes:
        """More of the answer, if any comes."""
        if not self.reads_left or not self.turn.acquire(False):
            return b""
        try:
            return self._read()
        finally:
            self.turn.release()

    def take_back(self) -> None:
        """Once this returns, no caller touches the socket or the record."""
        self.reads_left = 0
        if not self.turn.acquire(False):
            self.bell.ring()
            self.turn.acquire()

    def _read(self) -> bytes:
        size, patience_ms = 0, PATIENCE_MS
        with cython.nogil:
            if await_input(self.fd, self.bell.fd, patience_ms):
                size = read(self.fd, self.buffer, cython.sizeof(self.buffer))
        if size <= 0:  # the driver will meet the same end or error
            return b""
        data = self.buffer[:size]
        self.received.append(data)
        self.reads_left = max(self.reads_left - 1, 0)
        if not self.reads_left:
            self.bell.ring()
        return data
