"""`pricetime serve`"""

import argparse
import asyncio
import gc
import signal
import sys
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import uvloop
from msgspec.structs import replace

from pricetime.cli.errors import CommandError, explained
from pricetime.cli.logs import has_room, start_logging
from pricetime.cli.ports import allow_many_files, listening_port
from pricetime.config import Config, ConfigError, load_config
from pricetime.server.errors import ServerError
from pricetime.server.journal import JournalError
from pricetime.server.network.operating.access import OPERATOR
from pricetime.server.service import Hooks, Serving, serve

# The default, 5 ms, is how long the publisher could wait for a busy network thread's GIL.
SWITCH_INTERVAL_S = 0.0002
SHOWN_SYMBOLS = 8


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--data", type=_not_empty, metavar="DIR", help="keep the journal and snapshots here"
    )
    parser.add_argument(
        "--port", type=listening_port, metavar="N", help="for orders (default 7001)"
    )
    parser.add_argument(
        "--sync", choices=["always", "never"], help="never: a power cut may lose the latest orders"
    )
    add_server_arguments(parser)


def add_server_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--config", metavar="FILE", help="TOML or JSON; these options override it")
    add(
        "--journal",
        type=_not_empty,
        metavar="URL",
        help="a replicated journal: nats://host:port[/stream]",
    )
    add("--host", help="the address to listen on (default 127.0.0.1)")
    add("--feed-port", type=listening_port, metavar="N", help="for the public feed (default 7002)")
    add(
        "--http-port",
        type=listening_port,
        metavar="N",
        help="for /health and /metrics (default 7003)",
    )
    add("--tls-cert", metavar="FILE", help="serve orders and the feed over TLS")
    add("--tls-key", metavar="FILE")
    add("--log-format", choices=["text", "json"], default="text")
    add("--log-level", choices=["debug", "info", "warning"], default="info")
    add("--stop-with-stdin", action="store_true", help=argparse.SUPPRESS)


def _not_empty(text: str) -> str:
    """An unset shell variable must not turn the journal off."""
    if not text:
        raise argparse.ArgumentTypeError("it is empty")
    return text


def run(args: argparse.Namespace) -> None:
    run_server(args, settle_config(args), relay=False)


def settle_config(args: argparse.Namespace) -> Config:
    with explained(ConfigError):
        return _read_config(args)


def _read_config(args: argparse.Namespace) -> Config:
    """The file, under the options."""

    def given(**keys: str) -> dict[str, Any]:
        values = {key: getattr(args, option, None) for key, option in keys.items()}
        return {key: value for key, value in values.items() if value is not None}

    names = ("host", "port", "feed_port", "http_port", "tls_cert", "tls_key")
    config = load_config(args.config)
    try:
        return replace(
            config,
            server=replace(config.server, **given(**{name: name for name in names})),
            journal=replace(config.journal, **given(data="data", url="journal", sync="sync")),
        )
    except ValueError as error:
        raise ConfigError(str(error)) from None


def run_server(args: argparse.Namespace, config: Config, *, relay: bool) -> None:
    async def main() -> None:
        loop, stop, reload = asyncio.get_running_loop(), asyncio.Event(), asyncio.Event()
        for number in (signal.SIGINT, signal.SIGTERM):
            loop.add_signal_handler(number, stop.set)
        # Not the loop's own handler, which would leave the signal fatal during the exit.
        signal.signal(signal.SIGHUP, lambda *_: loop.call_soon_threadsafe(reload.set))
        if args.stop_with_stdin:  # a pipe that the parent never writes to, and closes by ending
            loop.add_reader(0, _on_stdin_closed, stop)
        hooks = Hooks(partial(_print_banner, config), _print_token, partial(_load_again, args))
        try:
            await serve(config, stop, hooks, relay=relay, reload=reload)
        finally:
            signal.signal(signal.SIGHUP, signal.SIG_IGN)

    start_logging(args.log_format, args.log_level)
    allow_many_files()
    sys.setswitchinterval(SWITCH_INTERVAL_S)
    gc.freeze()  # so that a full collection never walks the imported modules
    try:
        with explained(ServerError, JournalError):
            uvloop.run(main())
    except MemoryError as error:
        raise CommandError(str(error) or "the server has run out of memory") from error


def _load_again(args: argparse.Namespace) -> Config:
    """A pipe would read as empty the second time, or never end."""
    if args.config and Path(args.config).exists() and not Path(args.config).is_file():
        raise ConfigError(f"{args.config} is not a file, so it cannot be read again")
    return _read_config(args)


def _on_stdin_closed(stop: asyncio.Event) -> None:
    asyncio.get_running_loop().remove_reader(0)  # it stays readable, and the drain would spin
    stop.set()


def _print_token(token: str) -> None:
    print(
        "No accounts are configured, so this one was made. Its token is shown only now:\n"
        f"  account  {OPERATOR}\n  token    {token}\n",
        flush=True,
    )


def _print_banner(config: Config, serving: Serving) -> None:
    host, ports, journal = config.server.host, serving.ports, config.journal
    symbols = [listing.symbol for listing in serving.listings]
    more = f" and {len(symbols) - SHOWN_SYMBOLS} more" if len(symbols) > SHOWN_SYMBOLS else ""
    kept = "replicated" if journal.url else journal.data
    lines = [
        f"pricetime is serving as {serving.role}: {', '.join(symbols[:SHOWN_SYMBOLS])}{more}",
        *(
            f"  {name:<8} {host}:{ports[name]}"
            for name in ("orders", "feed", "http")
            if name in ports
        ),
        f"  journal  {kept or 'none: orders end with this process; keep them with --data DIR'}",
    ]
    if serving.role == "primary":
        login = "--account maker" if serving.is_open else "--account NAME --token TOKEN"
        if tokenless := [account.name for account in config.accounts if not account.token_hash]:
            login = f"--account {tokenless[0]}"
        lines += [
            "",
            "Try, in other terminals:",
            f"  pricetime shell --port {ports['orders']} --feed-port {ports['feed']} {login}",
            f"  pricetime feed --port {ports['feed']}",
        ]
    with suppress(OSError):  # nobody need be listening
        if has_room(sys.stdout):
            print("\n".join(lines), end="\n\n", flush=True)
