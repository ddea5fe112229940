"""TLS in memory, since one thread reads a connection and another writes it."""

import ssl
import threading
from contextlib import suppress

from pricetime.config.schema import ServerConfig
from pricetime.server.errors import ServerError


def server_context(config: ServerConfig) -> ssl.SSLContext | None:
    if not config.tls_cert:
        return None
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.num_tickets = 0
    context.options |= ssl.OP_NO_RENEGOTIATION
    try:
        context.load_cert_chain(config.tls_cert, config.tls_key, password="")
    except OSError as error:
        files = f"{config.tls_cert} and {config.tls_key}"
        raise ServerError(f"cannot use {files} for TLS: {error.strerror}") from None
    return context


class Tls:
    def __init__(self, context: ssl.SSLContext) -> None:
        self._incoming, self._outgoing = ssl.MemoryBIO(), ssl.MemoryBIO()
        self._session = context.wrap_bio(self._incoming, self._outgoing, server_side=True)
        self._lock = threading.Lock()
        self.at_end = False  # the peer has closed its side of TLS, whatever its socket does

    def decrypt(self, data: bytes) -> bytes:
        """Also advances the handshake, whose replies the next `encrypt` returns."""
        parts = []
        with self._lock, suppress(ssl.SSLWantReadError):
            self._incoming.write(data)
            with suppress(ssl.SSLZeroReturnError):
                while part := self._session.read(1 << 16):
                    parts.append(part)
            self.at_end = True
        return b"".join(parts)

    def encrypt(self, data: bytes) -> bytes:
        """Before the handshake ends, or after it fails, nothing can be said."""
        with self._lock:
            if data:
                with suppress(ssl.SSLError):
                    self._session.write(data)
            return self._outgoing.read()

    def finish(self) -> bytes:
        """The alert by which a peer tells a clean end from a cut. Its answer is not waited for."""
        with self._lock:
            with suppress(ssl.SSLError):
                self._session.unwrap()
            return self._outgoing.read()
