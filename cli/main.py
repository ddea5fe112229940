"""The `pricetime` command."""

import argparse
import importlib
import os
import signal
import sys
from collections.abc import Sequence
from importlib.metadata import version

from pricetime.cli.errors import CommandError
from pricetime.cli.output import discard_output, prepare_streams

# Each is a module here with `configure(parser)` and `run(args)`, imported only when it is used.
COMMANDS = {
    "serve": "run a venue",
    "demo": "watch a live market: a throwaway venue, a few bots and the web page",
    "shell": "trade by hand",
    "web": "serve the web page for a running venue",
    "fix": "accept FIX 4.4 sessions for a running venue",
    "replay": "match an order file without a server",
    "send": "send an order file to a venue",
    "feed": "print a venue's trades",
    "admin": "run a venue while it trades: accounts, instruments, trades and money",
    "token": "make an account's credentials",
    "journal": "verify, export, back up or move a journal",
    "relay": "serve the feed from a replicated journal",
    "cluster": "run a replicated venue on loopback",
}


def main(argv: Sequence[str] | None = None) -> int:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # or NumPy starts threads that only spin
    prepare_streams()
    words = list(sys.argv[1:] if argv is None else argv)
    if words[:1] in (["serve"], ["relay"]):
        signal.signal(signal.SIGHUP, signal.SIG_IGN)  # a reload, of files that are yet to be read
    parser = argparse.ArgumentParser(prog="pricetime", description="A price-time matching engine.")
    parser.add_argument("--version", action="version", version=version("pricetime"))
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if words[:1] == [name]:
            module = importlib.import_module(f"pricetime.cli.{name}")
            module.configure(command)
            command.set_defaults(run=module.run)
    args = parser.parse_args(words)
    if "run" not in args:
        parser.print_help()
        return 2
    try:
        status = args.run(args) or 0
        sys.stdout.flush()
    except CommandError as error:
        print(f"pricetime {words[0]}: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        discard_output()  # the reader has what it wanted, as with `| head`
        return 141
    return int(status)
