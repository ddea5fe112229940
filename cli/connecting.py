"""The options with which a command finds a venue and logs in."""

import argparse
import os
from collections.abc import Iterator
from contextlib import contextmanager

from pricetime.cli.errors import explained
from pricetime.cli.ports import ports
from pricetime.clients import Client, ClientError, Feed, temporary_name
from pricetime.clients.core.dialer import join_address, split_addresses
from pricetime.clients.endpoints import FEED_PORT, HOST, RETRY_S

TOKEN_VARIABLE = "PRICETIME_TOKEN"


def _seconds(text: str) -> float:
    if not text.replace(".", "", 1).isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of seconds")
    return float(text)


def add_address_arguments(parser: argparse.ArgumentParser, port: int) -> None:
    group = parser.add_argument_group("connection")
    group.add_argument(
        "--host",
        action="append",
        metavar="HOST[:PORT]",
        help=f"repeat it, or use commas, for a primary and its standbys (default: {HOST})",
    )
    group.add_argument(
        "--port",
        type=ports,
        default=[port],
        metavar="N",
        help=f"for each host without one; several may be joined by commas (default: {port})",
    )
    group.add_argument("--tls", action="store_true", help="connect with TLS")
    group.add_argument("--ca-file", metavar="FILE", help="connect with TLS, and trust this CA")
    group.add_argument(
        "--retry-s",
        type=_seconds,
        default=RETRY_S,
        metavar="S",
        help=f"how long to go on reconnecting (default: {RETRY_S:g})",
    )


def add_feed_port_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--feed-port",
        type=ports,
        default=[FEED_PORT],
        metavar="N",
        help=f"the venue's feed, on the same hosts (default: {FEED_PORT})",
    )


def add_login_arguments(parser: argparse.ArgumentParser, account: str | None = None) -> None:
    group = parser.add_argument_group("login")
    group.add_argument(
        "--account",
        default=account,
        required=account is None,
        metavar="NAME",
        help="the account to log in to" + (" (default: %(default)s)" if account else ""),
    )
    group.add_argument(
        "--connection",
        metavar="NAME",
        help="replaces the account's connection of this name (default: a new name, which "
        "disturbs none)",
    )
    parser.set_defaults(purpose=parser.prog.split()[:2][-1])
    group.add_argument("--token", help=f"or set {TOKEN_VARIABLE}, which other users cannot see")


def addresses(args: argparse.Namespace, other_ports: list[int] | None = None) -> list[str]:
    """The addresses that the options name, or their hosts on `other_ports`."""
    found = [each for port in args.port for each in split_addresses(args.host or HOST, port)]
    if other_ports:
        found = [(host, port) for host, _ in found for port in other_ports]
    return list(dict.fromkeys(join_address(*each) for each in found))


def _connection_name(args: argparse.Namespace) -> str:
    return temporary_name(args.purpose) if args.connection is None else str(args.connection)


@contextmanager
def open_client(args: argparse.Namespace, max_unread: int | None = None) -> Iterator[Client]:
    with explained(ClientError):
        with explained(ValueError):
            client = Client(
                addresses(args),
                account=args.account,
                connection=_connection_name(args),
                token=(args.token or os.environ.get(TOKEN_VARIABLE, "")).strip(),
                max_unread=max_unread,
                tls=args.tls,
                ca_file=args.ca_file,
                retry_s=args.retry_s,
            )
        with client:
            yield client


@contextmanager
def open_feed(args: argparse.Namespace, other_ports: list[int] | None = None) -> Iterator[Feed]:
    with explained(ClientError):
        with explained(ValueError):
            where = addresses(args, other_ports)
            feed = Feed(where, tls=args.tls, ca_file=args.ca_file, retry_s=args.retry_s)
        with feed:
            yield feed
