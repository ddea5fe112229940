"""Serves the page and its WebSocket, to the right hosts and origins only."""

import asyncio
import ipaddress
import logging
import re
import socket
import ssl
from collections.abc import Awaitable, Callable, Collection
from contextlib import suppress
from pathlib import Path

from aiohttp import WSCloseCode, web
from aiohttp.http import HttpProcessingError

from pricetime.clients.lobby import Lobby
from pricetime.clients.web.logins import Logins, NewClient
from pricetime.clients.web.market import Market
from pricetime.clients.web.standings import PublicStandings
from pricetime.clients.web.visitor import Visitor

log = logging.getLogger(__name__)

MAX_VISITORS = 256  # two descriptors each, and the lobby's, fit under the usual limit of 1,024
MAX_REQUEST_BYTES = 4096  # several times the longest order
# Left alone, the kernel would hold minutes of old prices for a slow visitor.
SEND_BUFFER_BYTES = 1 << 16
PING_S = 30
CLOSE_S = 1

STATIC = Path(__file__).with_name("static")
VIEWS = "/", "/standings", "/operator"  # all are the one page
# Stated here, since some systems' own tables call JavaScript plain text.
TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".mjs": "text/javascript",
    ".mts": "text/plain",
    ".svg": "image/svg+xml",
}
HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'; trusted-types 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-cache",
}

_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([\w.-]+))(?::\d{1,5})?")


def _is_our_fault(record: logging.LogRecord) -> bool:
    """aiohttp would log a traceback for each request that is not HTTP."""
    return not (record.exc_info and isinstance(record.exc_info[1], HttpProcessingError))


log.addFilter(_is_our_fault)


def is_own_host(header: str, names: Collection[str]) -> bool:
    """Another site can point its own name at this machine, but not an address or `localhost`."""
    found = _HOST.fullmatch(header.lower())
    if not found:
        return False
    host = found[1] or found[2]
    with suppress(ValueError):
        return ipaddress.ip_address(host) is not None
    return host == "localhost" or host in names


class Gateway:
    """Without `new_client` nobody can log in, and without `new_viewer` no standings are public."""

    def __init__(
        self,
        market: Market,
        new_client: NewClient | None,
        host_names: Collection[str] = (),
        new_viewer: NewClient | None = None,
    ) -> None:
        self._market = market
        self._logins = Logins(new_client)
        self._standings = PublicStandings(new_viewer)
        self._host_names = {name.lower() for name in host_names}
        self._sockets: set[web.WebSocketResponse] = set()
        self._lobby = Lobby()
        self._files = {
            f"/{file.name}": (file.read_bytes(), TYPES[file.suffix])
            for file in STATIC.iterdir()
            if file.suffix in TYPES
        }
        self._files |= dict.fromkeys(VIEWS, self._files.pop("/index.html"))

    async def serve(self, listener: socket.socket, tls: ssl.SSLContext | None = None) -> None:
        """Runs until it is cancelled."""
        app = web.Application(middlewares=[self._guard])
        app.router.add_get("/ws", self._visit, allow_head=False)
        app.router.add_routes(web.get(path, self._file) for path in self._files)
        app.on_response_prepare.append(_add_headers)
        app.on_shutdown.append(self._see_off)
        runner = web.AppRunner(
            app, logger=log, access_log=None, handler_cancellation=True, shutdown_timeout=CLOSE_S
        )
        await runner.setup()
        assert runner.server
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._lobby.serve(listener, runner.server, tls))
                tasks.create_task(self._market.follow())
                tasks.create_task(self._standings.read())  # so that a wrong token is logged now
        finally:
            await runner.cleanup()
            await self._standings.close()

    @web.middleware
    async def _guard(
        self, request: web.Request, handler: Callable[[web.Request], Awaitable[web.StreamResponse]]
    ) -> web.StreamResponse:
        host, origin = request.headers.get("Host", ""), request.headers.get("Origin")
        if not is_own_host(host, self._host_names):
            raise web.HTTPForbidden(text="Unknown host name: allow it with --allow-host.\n")
        # Browsers always name the origin of a WebSocket, and bots need not.
        if origin is not None and origin.partition("://")[2].lower() != host.lower():
            raise web.HTTPForbidden(text="Pages of other origins may not connect.\n")
        return await handler(request)

    async def _file(self, request: web.Request) -> web.Response:
        body, kind = self._files[request.path]
        return web.Response(body=body, content_type=kind, charset="utf-8")

    async def _visit(self, request: web.Request) -> web.WebSocketResponse:
        if len(self._sockets) >= MAX_VISITORS:
            raise web.HTTPServiceUnavailable(text=f"There are {MAX_VISITORS} visitors already.\n")
        response = web.WebSocketResponse(
            timeout=CLOSE_S, heartbeat=PING_S, max_msg_size=MAX_REQUEST_BYTES, compress=False
        )
        transport = request.transport
        if transport is None:
            raise web.HTTPBadRequest
        with suppress(OSError):
            raw = transport.get_extra_info("socket")
            raw.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, SEND_BUFFER_BYTES)
        self._sockets.add(response)
        try:
            await response.prepare(request)
            self._lobby.admit(request.protocol)
            await Visitor(response, self._market, self._logins, self._standings).serve()
        finally:
            self._sockets.discard(response)
            if transport.get_write_buffer_size():  # a plain close would wait for it to be read
                transport.abort()
        return response

    async def _see_off(self, _: web.Application) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(CLOSE_S):
                await asyncio.gather(*(s.close(code=WSCloseCode.GOING_AWAY) for s in self._sockets))


async def _add_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(HEADERS)
