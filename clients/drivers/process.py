"""What becomes of clients when their process forks or ends."""

import atexit
import logging
import os
import socket
import sys
from contextlib import suppress
from typing import Protocol

from pricetime.clients.core.link import Link

# How long a program that ends without closing its client waits for the last answers.
EXIT_S = 5.0

log = logging.getLogger("pricetime.clients")


class Driver(Protocol):
    def finish(self) -> None:
        """The program is ending."""

    def disown(self) -> None:
        """This is a forked child."""


_drivers: set[Driver] = set()
_finalizer_pid = 0


def enrol(driver: Driver) -> None:
    global _finalizer_pid
    _drivers.add(driver)
    # A worker of `multiprocessing` ends without running `atexit`, but runs these.
    if (util := sys.modules.get("multiprocessing.util")) and _finalizer_pid != os.getpid():
        _finalizer_pid = os.getpid()
        util.Finalize(None, _finish_all, exitpriority=0)


def retire(driver: Driver, link: Link) -> None:
    """The link has ended. The driver stays enrolled only if it has lost requests to own up to."""
    if link.error_seen or not link.unanswered:
        _drivers.discard(driver)


def own_up(driver: Driver, link: Link) -> None:
    """Nobody is left to raise an error to, so this goes to the log, and thus to standard error."""
    is_first = driver in _drivers
    _drivers.discard(driver)
    if is_first and not link.error_seen and (count := link.unanswered):
        what = "1 request was" if count == 1 else f"{count:,} requests were"
        why = link.error or "the program is ending"
        log.warning(f"pricetime: {what} never answered, and may not have been applied: {why}")


def let_go(fd: int) -> None:
    """Ends a child's share in a connection. The number stays taken, for its owner to close."""
    with suppress(OSError), socket.socket() as unconnected:
        os.dup2(unconnected.fileno(), fd, inheritable=False)


def hang_up(fd: int) -> None:
    """Ends a connection even if a child has a copy, as one forked while it was made does."""
    with suppress(OSError), socket.socket(fileno=os.dup(fd)) as connection:
        connection.shutdown(socket.SHUT_RDWR)


def _finish_all() -> None:
    for driver in list(_drivers):
        driver.finish()


def _disown_all() -> None:
    while _drivers:
        _drivers.pop().disown()


atexit.register(_finish_all)
os.register_at_fork(after_in_child=_disown_all)
