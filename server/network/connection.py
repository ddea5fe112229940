"""The reading half of a connection, on either port: TLS, the hand-over, and how it ends."""

import asyncio
import itertools
import logging
import os
import socket
import ssl
import time
from typing import Any, cast

from pricetime.protocol.framing import MAX_GREETING_BYTES, FrameReader, ProtocolError, frame
from pricetime.protocol.messages import Goodbye, Reason
from pricetime.server.handoff.handover import Handover
from pricetime.server.handoff.tls import Tls
from pricetime.server.network.port import Port

log = logging.getLogger(__name__)

# Closing with unread input resets the connection, which would destroy the goodbye on its way.
LINGER_S = 2.0
_TLS_HANDSHAKE = 0x16  # no frame starts so: it would be over 300 MB long
_serials = itertools.count(1)


class Connection(asyncio.Protocol):
    """After a login the publisher writes, through its own copy of the socket."""

    transport: asyncio.Transport
    address: str
    handover: Handover
    # Those who have proved no account are logged only on request, or anyone could fill the log.
    log_level = logging.DEBUG

    def __init__(self, port: Port, messages: Any) -> None:
        self.port = port
        self.frames: FrameReader[Any] = FrameReader(messages, MAX_GREETING_BYTES)
        self.heard_s = time.monotonic()
        self.logged_in = self.ended = self.at_end = False
        self._tls = Tls(port.tls) if port.tls else None
        self._is_new = True

    def receive(self, data: bytes) -> None:
        raise NotImplementedError

    def on_eof(self) -> None:
        """The peer has sent all that it will."""
        self.end_if_dry()

    def on_end(self, goodbye: Goodbye | None) -> None:
        """Has the publisher see a logged-in connection off."""
        raise NotImplementedError

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)
        self.address = (transport.get_extra_info("peername") or ("unknown",))[0]
        self.name = f"a stranger at {self.address}"
        self.port.arrive(self)

    def data_received(self, data: bytes) -> None:
        if self.ended or self.at_end or (self._is_new and not self._speaks_as_expected(data)):
            return
        if self._tls:
            self._decrypt(self._tls, data)
        else:
            self.receive(data)

    def eof_received(self) -> bool:
        """A peer that has only stopped sending still gets its answers."""
        self.at_end = True
        if self.ended:
            return self in self.port.members
        self.on_eof()
        return True

    def connection_lost(self, error: Exception | None) -> None:
        """A member counts until the publisher has closed its half too."""
        self.end(None)
        if self not in self.port.members:
            self.port.forget(self)

    def look_after(self, now_s: float) -> None:
        limit_s = self.port.limits.login_timeout_s
        if not self.logged_in and now_s - self.heard_s > limit_s:
            self.time_out(f"no login came within {limit_s:g} s")

    def hand_over(self, name: str) -> Handover:
        if self.transport.is_closing():  # it broke while its login waited for a turn
            raise ProtocolError(Reason.BAD_FRAME, "the connection ended during its login")
        try:
            sock = socket.socket(fileno=os.dup(self.transport.get_extra_info("socket").fileno()))
        except OSError as error:
            raise ProtocolError(Reason.BUSY, f"the server is full: {error.strerror}") from None
        self.logged_in, self.name = True, f"{name} at {self.address}"
        self.port.admit(self)
        self.handover = Handover(sock, self._tls, self.name, next(_serials), self._on_closed)
        return self.handover

    def end_if_dry(self) -> None:
        """No whole frame is left to read."""
        if self.at_end:
            text = "the connection ended in the middle of a frame"
            self.end(Goodbye(Reason.BAD_FRAME, text) if len(self.frames) else None)

    def refuse(self, error: ProtocolError) -> None:
        """A stranger whose login cannot be read has most likely taken one port for the other."""
        is_lost = error.reason == Reason.BAD_FRAME and not self.logged_in
        place = f"this is the {self.port.name} port, and " if is_lost else ""
        self.end(Goodbye(error.reason, place + str(error)))

    def time_out(self, text: str) -> None:
        half = "; a frame is half sent" if len(self.frames) else ""
        self.end(Goodbye(Reason.TIMEOUT, text + half))

    def evict(self) -> None:
        self.end(Goodbye(Reason.BUSY, "too many connections are waiting to log in"))
        self.transport.abort()

    def abort(self) -> None:
        self.stop_reading()
        self.transport.abort()

    def stop_reading(self) -> None:
        self.ended = True
        self.frames.clear()

    def end(self, goodbye: Goodbye | None) -> None:
        if self.ended:
            return
        self.stop_reading()
        if goodbye:
            self.port.count_cut_off(goodbye)
            log.log(self.log_level, "disconnected %s: %s", self.name, goodbye.text)
        if not self.transport.is_closing() and not self.at_end:
            self.transport.resume_reading()
        if self.logged_in:
            self.on_end(goodbye)
        elif not self.transport.is_closing():
            data, tls = frame([goodbye]) if goodbye else b"", self._tls
            self.transport.write(tls.encrypt(data) + tls.finish() if tls else data)
            self.transport.write_eof()
            self._linger()

    def end_later(self, delay_s: float, goodbye: Goodbye) -> None:
        """Listens to nothing more meanwhile."""

        def end() -> None:
            self.ended = False
            self.end(goodbye)

        self.stop_reading()
        asyncio.get_running_loop().call_later(delay_s, end)

    def _speaks_as_expected(self, data: bytes) -> bool:
        self._is_new = False
        if (data[0] == _TLS_HANDSHAKE) == (self._tls is not None):
            return True
        text = f"this port {'needs' if self._tls else 'does not use'} TLS"
        self._tls = None
        self.end(Goodbye(Reason.BAD_FRAME, text))
        return False

    def _decrypt(self, tls: Tls, data: bytes) -> None:
        try:
            data = tls.decrypt(data)
        except ssl.SSLError as error:
            self.end(Goodbye(Reason.BAD_FRAME, f"TLS failed: {error.reason}"))
            return
        if not self.logged_in:
            self.transport.write(tls.encrypt(b""))
        if data:
            self.receive(data)
        self.at_end = tls.at_end
        if self.at_end and not self.ended:
            self.on_eof()

    def _on_closed(self) -> None:
        """The publisher has closed its half."""
        self.end(None)
        self.port.forget(self)
        if not self.transport.is_closing():
            if not self.at_end:
                self.port.arrive(self)  # while it lingers it counts as a stranger, so it is bounded
            self._linger()

    def _linger(self) -> None:
        if self.at_end:
            self.transport.close()
        else:
            asyncio.get_running_loop().call_later(LINGER_S, self.transport.abort)
