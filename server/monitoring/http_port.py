"""`/health` and `/metrics`: one GET a connection, which is all that probes and scrapers need."""

import asyncio
from collections.abc import Callable
from http import HTTPStatus
from typing import cast

import msgspec
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, generate_latest

MAX_REQUEST_BYTES = 8192
MAX_CONNECTIONS = 32  # the oldest makes way, so that idle ones cannot keep a probe out
TIMEOUT_S = 5.0


class Health(msgspec.Struct):
    status: str  # "ok", or what is wrong
    role: str
    lag: int


class HttpConnection(asyncio.Protocol):
    def __init__(
        self,
        others: dict[asyncio.Transport, None],
        health: Callable[[], Health],
        registry: CollectorRegistry,
    ) -> None:
        self._others, self._health, self._registry = others, health, registry
        self._request = b""

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        if len(self._others) >= MAX_CONNECTIONS:
            oldest = next(iter(self._others))
            del self._others[oldest]
            oldest.abort()
        self._others[self._transport] = None
        self._timer = asyncio.get_running_loop().call_later(TIMEOUT_S, self._transport.abort)

    def connection_lost(self, error: Exception | None) -> None:
        self._others.pop(self._transport, None)
        self._timer.cancel()

    def data_received(self, data: bytes) -> None:
        self._request += data
        if len(self._request) > MAX_REQUEST_BYTES:
            self._respond(HTTPStatus.REQUEST_HEADER_FIELDS_TOO_LARGE)
        elif b"\r\n\r\n" in self._request or b"\n\n" in self._request:
            method, _, rest = self._request.partition(b" ")
            self._route(method, rest.partition(b" ")[0].partition(b"?")[0])

    def _route(self, method: bytes, path: bytes) -> None:
        if method not in (b"GET", b"HEAD"):
            self._respond(HTTPStatus.METHOD_NOT_ALLOWED)
        elif path == b"/health":
            health = self._health()
            status = HTTPStatus.OK if health.status == "ok" else HTTPStatus.SERVICE_UNAVAILABLE
            self._respond(status, msgspec.json.encode(health) + b"\n", "application/json")
        elif path == b"/metrics":
            self._respond(HTTPStatus.OK, generate_latest(self._registry), CONTENT_TYPE_LATEST)
        else:
            self._respond(HTTPStatus.NOT_FOUND, b"This port serves /health and /metrics.\n")

    def _respond(self, status: HTTPStatus, body: bytes = b"", kind: str = "text/plain") -> None:
        head = (
            f"HTTP/1.1 {status.value} {status.phrase}\r\nContent-Type: {kind}\r\n"
            f"Content-Length: {len(body)}\r\nAllow: GET, HEAD\r\nConnection: close\r\n\r\n"
        )
        self._transport.write(head.encode() + (b"" if self._request.startswith(b"HEAD") else body))
        self._transport.close()
