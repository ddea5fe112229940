"""`pricetime relay`: a server that follows the log for ever, and serves only the feed."""

import argparse

from pricetime.cli.errors import CommandError
from pricetime.cli.serve import add_server_arguments, run_server, settle_config


def configure(parser: argparse.ArgumentParser) -> None:
    add_server_arguments(parser)
    parser.set_defaults(port=0)


def run(args: argparse.Namespace) -> None:
    config = settle_config(args)
    if not config.journal.url:
        raise CommandError(
            "a relay follows a replicated journal: name it with --journal nats://..."
        )
    run_server(args, config, relay=True)
