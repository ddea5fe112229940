"""Writes to a non-blocking socket without letting go of the GIL.

`socket.send` lets go of it, and then waits for a busy network thread to give it back. With a
hundred subscribers those waits cost far more than the writes.
"""

import os

import cython

if not cython.compiled:
    from pricetime.server.system import EAGAIN, EINTR, errno, write


def send_from(fd: int, data: bytes, start: int) -> int:
    """Returns how far into `data` the socket has now taken."""
    size = len(data) - start
    if start < 0 or size <= 0:
        return len(data)
    sent = write(fd, cython.cast("char*", data) + start, size)
    cause = errno
    if sent < 0 and cause not in (EAGAIN, EINTR):
        raise OSError(cause, os.strerror(cause))
    return start + max(sent, 0)
