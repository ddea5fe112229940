"""The driver of a blocking order client, which lends its socket out while the session is idle."""

import socket
from _socket import socket as plain_socket
from time import monotonic
from typing import Any

from pricetime.clients.core.answering import await_reports
from pricetime.clients.core.calling import ORDINARY
from pricetime.clients.core.session import Session
from pricetime.clients.drivers.line import Line
from pricetime.clients.drivers.thread import ThreadDriver
from pricetime.protocol.framing import frame
from pricetime.protocol.messages import Report

# The session catches up after this many reads, which takes about as long as five round trips.
LOAN_READS = 256
# While callers keep reading the socket, the thread only looks this often whether they still do.
NAP_S = 0.01


class LendingDriver(ThreadDriver):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._session = session
        self._line: Line | None = None
        self._was_used = False

    def exchange(self, message: Any) -> list[Report] | None:
        """Sends a queued request and gives its reports. None leaves the rest to the thread."""
        line, request = self._line, message.request
        if line is None or line.next_request != request or type(message) not in ORDINARY:
            return None
        reports = await_reports(request, line.exchange(request, frame([message])), line.listen)
        if reports is not None:
            line.next_request = request + 1
        return reports

    def _is_current(self) -> bool:
        line = self._line  # before `_was_used`, which is set before this is cleared
        return not (line and line.last_sent) and not self._was_used

    def _offer(self, connection: socket.socket) -> None:
        # TLS and gevent each have their own way to a socket, and it is written in Python.
        if (
            self._session.is_idle
            and not self._unsent
            and type(connection).recv is plain_socket.recv
        ):
            reads = 1 if self._waiters else LOAN_READS  # someone waits for what they bring
            next_request = self._session.calls.answered + 1
            self._line = Line(connection.fileno(), self._bell, next_request, reads)

    def _idle(self, connection: socket.socket) -> None:
        if (line := self._line) is None:
            return super()._idle(connection)
        try:
            if self._was_used and not self._waiters:
                self._nap(line)
            else:
                super()._idle(connection)
        finally:
            line.take_back()
            self._was_used = bool(line.last_sent)
            self._line = None
        if line.last_sent:
            self._unsent += line.unsent
            self._session.sent_directly(line.last_sent)
        if line.received:
            self._session.receive(b"".join(line.received), monotonic())
        return None

    def _nap(self, line: Line) -> None:
        """Keeps off the socket, or every answer would wake the thread as well as its caller."""
        seen, due_s = -1, self._session.due_s
        while seen != line.last_sent and (now_s := monotonic()) < due_s:
            seen = line.last_sent
            if self._sleep(min(now_s + NAP_S, due_s)):
                return
