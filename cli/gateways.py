"""What every gateway's command needs: a socket, a certificate, and a way to stop."""

import argparse
import asyncio
import ipaddress
import signal
import socket
import ssl
from collections.abc import Coroutine
from contextlib import suppress
from typing import Any

import uvloop

from pricetime.cli.errors import CommandError
from pricetime.cli.output import say
from pricetime.clients.core.dialer import describe, join_address


def add_certificate_arguments(parser: argparse.ArgumentParser) -> None:
    """These are for the gateway's own port. `--tls` and `--ca-file` are for the venue's."""
    add = parser.add_argument
    add("--tls-cert", metavar="FILE", help="serve over TLS, with this certificate chain (PEM)")
    add("--tls-key", metavar="FILE", help="the certificate's private key, without a password")


def read_certificate(args: argparse.Namespace) -> ssl.SSLContext | None:
    if args.tls_cert is None and args.tls_key is None:
        return None
    if args.tls_cert is None or args.tls_key is None:
        raise CommandError("--tls-cert and --tls-key go together")
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.options |= ssl.OP_NO_RENEGOTIATION
    try:
        context.load_cert_chain(args.tls_cert, args.tls_key, password="")
    except OSError as error:
        cause = describe(error)
        if isinstance(error, ssl.SSLError):
            cause = "they are not a PEM certificate and its key, without a password"
        raise CommandError(f"cannot use {args.tls_cert} and {args.tls_key}: {cause}") from None
    return context


def listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family, backlog=socket.SOMAXCONN)
    except OSError as error:
        raise CommandError(
            f"cannot listen on {join_address(host, port)}: {describe(error)}"
        ) from None


def is_local(listener: socket.socket) -> bool:
    """Whether only this machine can connect.

    A venue on loopback may take logins without a token, and a gateway's would count as local. So
    a gateway that other machines reach must not pass on such logins unasked.
    """
    return ipaddress.ip_address(listener.getsockname()[0]).is_loopback


def run_until_stopped(work: Coroutine[Any, Any, None], banner: str) -> None:
    """Prints the banner once Ctrl-C and SIGTERM are sure to end the work in order."""

    async def main() -> None:
        task = asyncio.create_task(work)
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, task.cancel)
        say(banner)
        with suppress(asyncio.CancelledError):
            await task

    uvloop.run(main())
