"""Lets one thread sleep until another has work for it, at no system call while it is awake."""

from __future__ import annotations

import os

import cython

if not cython.compiled:
    from pricetime.engine.native import acquire, exchange, release
    from pricetime.server.system import close, fence, monotonic_ns, read, write


class Bell:
    """The sleeper arms it, looks for work once more, and only then waits: no ring is missed.

    `state` is 0 while the sleeper is awake, 1 while it polls, and 2 while it waits on the pipe.
    """

    state: int

    def __init__(self, busy_poll_us: int = 0) -> None:
        self.fd = self.ring_fd = -1
        self.fd, self.ring_fd = os.pipe()
        os.set_blocking(self.ring_fd, False)  # a full pipe wakes the sleeper just as well
        self.poll_ns = busy_poll_us * 1000

    def __del__(self) -> None:
        """Not sooner: a thread that still holds the bell might write to a reused descriptor."""
        close(self.fd)
        close(self.ring_fd)

    def ring(self) -> None:
        if exchange(cython.address(self.state), 0) == 2:
            write(self.ring_fd, cython.address(self.poll_ns), 1)

    def is_armed(self) -> bool:
        """If not, the sleeper will see all that the caller has written, when it next arms."""
        fence()
        return acquire(cython.address(self.state)) != 0

    def arm(self) -> None:
        exchange(cython.address(self.state), 1)

    def disarm(self) -> None:
        release(cython.address(self.state), 0)

    def spin(self) -> bool:
        """Polls for as long as allowed. False means that the caller must now wait for `fd`."""
        if self.poll_ns:
            end_ns = monotonic_ns() + self.poll_ns
            while acquire(cython.address(self.state)) and monotonic_ns() < end_ns:
                pass
        return not exchange(cython.address(self.state), 2)

    def poll(self) -> bool:
        """`spin`, for a thread that holds the GIL."""
        if self.poll_ns:
            with cython.nogil:
                rung = self.spin()
        else:
            rung = self.spin()
        return rung

    def answer(self) -> None:
        """Blocks until `fd` is readable, and empties it."""
        spent = 0
        read(self.fd, cython.address(spent), 8)
