"""Which address to try next, when, and for how long. No I/O: the time is passed in."""

import os
import re
import ssl
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from pricetime.clients.errors import ClientError, Declined

# Pauses stay short, since a standby takes over in three seconds and trading resumes within five.
FIRST_PAUSE_S, MAX_PAUSE_S = 0.02, 0.25
# How long to wait for a welcome. A stopped server still accepts connections, so while there are
# other addresses it gets little time, and then rests for as long as a takeover lasts.
FIRST_PATIENCE_S, MAX_PATIENCE_S = 1.0, 5.0
REST_S = 3.0

_HOST = re.compile(r"([\w:%-]{1,63}\.)*[\w:%-]{1,63}\.?")
# Before any venue has answered: it may be restarting, but a wrong address should soon be reported.
FIRST_GRACE_S = 3.0


def split_addresses(addresses: str | Sequence[str], default_port: int) -> list[tuple[str, int]]:
    """Reads `host`, `host:port` or `[::1]:port`; several may be joined by commas."""
    if not isinstance(addresses, Collection) or not all(
        isinstance(each, str) for each in addresses
    ):
        raise TypeError(f'an address is a string such as "host:port", not {addresses!r}')
    joined = addresses if isinstance(addresses, str) else ",".join(addresses)
    return [_split(address.strip(), default_port) for address in joined.split(",")]


def _split(address: str, default_port: int) -> tuple[str, int]:
    host, port = address, str(default_port)
    if address.count(":") == 1 or "]:" in address:
        host, _, port = address.rpartition(":")
    host = host.removeprefix("[").removesuffix("]")
    if not _HOST.fullmatch(host) or not port.isdecimal() or not 0 < int(port) < 65_536:
        raise ValueError(f"{address!r} is not an address: give host:port, with a port up to 65535")
    return host, int(port)


def join_address(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def describe(cause: OSError) -> str:
    if isinstance(cause, ssl.SSLCertVerificationError):
        return f"its certificate is not trusted: {cause.verify_message}"
    if isinstance(cause, ssl.SSLError):
        return f"TLS failed: {cause.reason or cause}".replace("_", " ")
    if isinstance(cause, TimeoutError):
        return "no answer"
    if cause.errno is not None and cause.errno > 0:
        return os.strerror(cause.errno).lower()
    return cause.strerror or str(cause) or "the connection was closed"


class Attempt(NamedTuple):
    host: str
    port: int
    delay_s: float
    patience_s: float


@dataclass
class _Peer:
    host: str
    port: int
    ready_s: float = float("-inf")
    pause_s: float = FIRST_PAUSE_S
    patience_s: float = FIRST_PATIENCE_S
    fault: str = ""

    def __str__(self) -> str:
        return join_address(self.host, self.port)


class Dialer:
    def __init__(
        self, addresses: list[tuple[str, int]], retry_s: float, tls: ssl.SSLContext | None = None
    ) -> None:
        self.tls = tls
        self.has_choice = len(addresses) > 1
        self._peers = [_Peer(*address) for address in addresses]
        self._peer = self._peers[0]
        self._retry_s = retry_s
        self._venue_seen = False  # until one answers, a failure is more likely a wrong address
        self._give_up_s: float | None = None

    @property
    def address(self) -> str:
        return str(self._peer)

    def attempt(self, now_s: float) -> Attempt:
        peer = self._peer = min(self._peers, key=lambda peer: peer.ready_s)
        others = (other for other in self._peers if other is not peer)
        has_hope = any(self._venue_seen or not other.fault for other in others)
        patience_s = peer.patience_s if has_hope else MAX_PATIENCE_S
        return Attempt(peer.host, peer.port, max(0.0, peer.ready_s - now_s), patience_s)

    def succeeded(self) -> None:
        self._venue_seen = True
        self._give_up_s = None
        self._peers = [_Peer(peer.host, peer.port) for peer in self._peers]
        self._peer = next(peer for peer in self._peers if str(peer) == self.address)

    def failed(self, cause: OSError, now_s: float) -> None:
        """Raises `ClientError` when it is time to give up."""
        peer = self._peer
        peer.fault = describe(cause)
        peer.ready_s = now_s + peer.pause_s
        peer.pause_s = min(2 * peer.pause_s, MAX_PAUSE_S)
        if isinstance(cause, TimeoutError) and self.has_choice:
            peer.ready_s = now_s + REST_S
            peer.patience_s = min(1.5 * peer.patience_s, MAX_PATIENCE_S)
        self._venue_seen |= isinstance(cause, Declined)
        if self._give_up_s is None:
            self._give_up_s = now_s + self._retry_s

        faults = ", ".join(f"{peer} ({peer.fault})" for peer in self._peers if peer.fault)
        if not self._venue_seen:
            grace_end_s = self._give_up_s - max(self._retry_s - FIRST_GRACE_S, 0)
            if now_s >= grace_end_s and all(peer.fault for peer in self._peers):
                raise ClientError("unreachable", f"cannot reach {faults}")
        elif now_s >= self._give_up_s:
            raise ClientError("unreachable", f"gave up after {self._retry_s:g} s on {faults}")
