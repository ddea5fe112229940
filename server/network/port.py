"""What both ports share: the bounds on strangers, framing, TLS, and how a connection ends."""

import asyncio
import logging
import os
import socket
import ssl
import time
from collections import Counter
from typing import Any, TypeVar, cast

from pricetime.config.schema import LimitsConfig
from pricetime.protocol.framing import MAX_GREETING_BYTES, FrameReader, ProtocolError, frame
from pricetime.protocol.messages import VERSION, Goodbye, Reason
from pricetime.server.handoff.tls import Tls
from pricetime.server.pipeline import Pipeline
from pricetime.server.publishing.writer import Peer

log = logging.getLogger(__name__)

# Closing with unread input resets the connection, which would destroy the goodbye on its way.
LINGER_S = 2.0
_TLS_HANDSHAKE = 0x16  # no frame starts so: it would be over 300 MB long

AnyPeer = TypeVar("AnyPeer", bound=Peer)


class Door:
    """One listening port."""

    def __init__(
        self, port: str, pipeline: Pipeline, limits: LimitsConfig, tls: ssl.SSLContext | None
    ) -> None:
        self.port, self.pipeline, self.limits, self.tls = port, pipeline, limits, tls
        self.refusal: Goodbye | None = Goodbye(Reason.NOT_PRIMARY, "this server is not the primary")
        self.members: set[Connection] = set()
        self.strangers: dict[Connection, None] = {}  # oldest first; also those that linger
        self._strangers_from: Counter[str] = Counter()

    def arrive(self, connection: "Connection") -> None:
        """When full, the address with most strangers loses its oldest: junk evicts junk."""
        if len(self.strangers) >= self.limits.max_strangers:
            address = max(self._strangers_from, key=self._strangers_from.__getitem__)
            oldest = next(other for other in self.strangers if other.address == address)
            oldest.end(Goodbye(Reason.BUSY, "too many connections are waiting to log in"))
            oldest.transport.close()
            self.forget(oldest)
        self.strangers[connection] = None
        self._strangers_from[connection.address] += 1

    def admit(self, connection: "Connection") -> None:
        self.forget(connection)
        self.members.add(connection)

    def forget(self, connection: "Connection") -> None:
        self.members.discard(connection)
        if self.strangers.pop(connection, True) is None:
            self._strangers_from[connection.address] -= 1
            if not self._strangers_from[connection.address]:
                del self._strangers_from[connection.address]

    def is_vacated(self) -> bool:
        """Whether all who logged in have gone, and not merely been told to."""
        return not self.members and not any(each.logged_in for each in self.strangers)

    def look_after(self, now_s: float) -> None:
        for connection in list(self.strangers):
            if now_s - connection.heard_s > self.limits.login_timeout_s:
                connection.time_out(f"no login came within {self.limits.login_timeout_s:g} s")


class Connection(asyncio.Protocol):
    """The reading half. After a login the publisher writes, through its own copy of the socket."""

    transport: asyncio.Transport
    address: str
    # Those who have proved no account are logged only on request, or anyone could fill the log.
    log_level = logging.DEBUG

    def __init__(self, door: Door, messages: Any) -> None:
        self.door = door
        self.reader: FrameReader[Any] = FrameReader(messages, MAX_GREETING_BYTES)
        self.tls = Tls(door.tls) if door.tls else None
        self.heard_s = time.monotonic()
        self.logged_in = self.ended = self.at_end = False
        self._is_new = True

    def on_frames(self) -> None:
        """Bytes have come, or the end of them."""
        raise NotImplementedError

    def on_end(self, goodbye: Goodbye | None) -> None:
        """Has the publisher see a logged-in peer off."""
        raise NotImplementedError

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)
        self.address = (transport.get_extra_info("peername") or ("unknown",))[0]
        self.name = f"a stranger at {self.address}"
        self.door.arrive(self)

    def data_received(self, data: bytes) -> None:
        if self.ended or self.at_end:
            return
        if self._is_new and not self._speaks_as_expected(data):
            return
        if self.tls:
            try:
                data = self.tls.decrypt(data)
            except ssl.SSLError as error:
                self.end(Goodbye(Reason.BAD_FRAME, f"TLS failed: {error.reason}"))
                return
            if not self.logged_in:
                self.transport.write(self.tls.encrypt(b""))
            self.at_end = self.tls.at_end
        self.reader.receive(data)
        self.on_frames()

    def eof_received(self) -> bool:
        """A peer that has only stopped sending still gets its answers."""
        self.at_end = True
        if self.ended:
            return self.logged_in and self in self.door.members
        self.on_frames()
        return True

    def connection_lost(self, error: Exception | None) -> None:
        self.end(None)
        self.door.forget(self)

    def check_version(self, version: int) -> None:
        if version != VERSION:
            raise ProtocolError(Reason.BAD_VERSION, f"this server speaks version {VERSION} only")
        if refusal := self.door.refusal:
            raise ProtocolError(Reason(refusal.reason), refusal.text)

    def hand_over(self, kind: type[AnyPeer], name: str) -> AnyPeer:
        if self.transport.is_closing():  # it broke while its login waited for a turn
            raise ProtocolError(Reason.BAD_FRAME, "the connection ended during its login")
        try:
            sock = socket.socket(fileno=os.dup(self.transport.get_extra_info("socket").fileno()))
        except OSError as error:
            raise ProtocolError(Reason.BUSY, f"the server is full: {error.strerror}") from None
        self.logged_in, self.name = True, f"{name} at {self.address}"
        self.door.admit(self)
        gateway = self.door.pipeline.gateway
        return kind(sock, self.tls, self.name, lambda: gateway.call_soon(self._on_written))

    def ran_dry(self) -> None:
        """No whole frame is left to read."""
        if self.at_end:
            text = "the connection ended in the middle of a frame"
            self.end(Goodbye(Reason.BAD_FRAME, text) if len(self.reader) else None)

    def refuse(self, error: ProtocolError) -> None:
        """A stranger whose login cannot be read has most likely taken one port for the other."""
        is_lost = error.reason == Reason.BAD_FRAME and not self.logged_in
        place = f"this is the {self.door.port} port, and " if is_lost else ""
        self.end(Goodbye(error.reason, place + str(error)))

    def time_out(self, text: str) -> None:
        self.end(
            Goodbye(Reason.TIMEOUT, text + ("; a frame is half sent" if len(self.reader) else ""))
        )

    def end(self, goodbye: Goodbye | None) -> None:
        if self.ended:
            return
        self.ended = True
        self.reader.clear()
        if goodbye:
            self.door.pipeline.metrics.cut_offs.labels(self.door.port, str(goodbye.reason)).inc()
            log.log(self.log_level, "disconnected %s: %s", self.name, goodbye.text)
        if not self.transport.is_closing() and not self.at_end:
            self.transport.resume_reading()
        if self.logged_in:
            self.on_end(goodbye)
        elif not self.transport.is_closing():
            data = frame([goodbye]) if goodbye else b""
            self.transport.write(self.tls.encrypt(data) if self.tls else data)
            self.transport.write_eof()
            self._linger()

    def end_later(self, delay_s: float, goodbye: Goodbye) -> None:
        """Listens to nothing more meanwhile."""

        def end() -> None:
            self.ended = False
            self.end(goodbye)

        self.ended = True
        self.reader.clear()
        asyncio.get_running_loop().call_later(delay_s, end)

    def _speaks_as_expected(self, data: bytes) -> bool:
        self._is_new = False
        if (data[0] == _TLS_HANDSHAKE) == (self.tls is not None):
            return True
        text = f"this port {'needs' if self.tls else 'does not use'} TLS"
        self.tls = None
        self.end(Goodbye(Reason.BAD_FRAME, text))
        return False

    def _on_written(self) -> None:
        """The publisher has closed its half."""
        self.end(None)
        self.door.forget(self)
        if not self.transport.is_closing():
            if not self.at_end:
                self.door.arrive(self)  # while it lingers it counts as a stranger, so it is bounded
            self._linger()

    def _linger(self) -> None:
        if self.at_end:
            self.transport.close()
        else:
            asyncio.get_running_loop().call_later(LINGER_S, self.transport.abort)
