"""`pricetime send`: sends an order file to a venue, and prints the account's reports."""

import argparse
import sys

from pricetime.cli.connecting import add_address_arguments, add_login_arguments, open_client
from pricetime.cli.errors import CommandError
from pricetime.cli.files import OrderReader, ReportWriter, add_file_arguments, file_options
from pricetime.cli.output import discard_output
from pricetime.clients import Client, Gap
from pricetime.clients.endpoints import ORDER_PORT
from pricetime.protocol.decimals import Instrument

# What one batch may cause: a sweep of both sides of a full book, twice over, at 64 bytes each.
MAX_UNREAD_REPORTS = 8_000_000


def configure(parser: argparse.ArgumentParser) -> None:
    add_file_arguments(parser)
    add_login_arguments(parser)
    add_address_arguments(parser, ORDER_PORT)


def run(args: argparse.Namespace) -> None:
    instruments: list[Instrument] = []
    # The header first, so that a file that is no use is named even while the venue is down.
    with (
        OrderReader(args.orders, instruments, sender=args.account, **file_options(args)) as orders,
        open_client(args, MAX_UNREAD_REPORTS) as client,
    ):
        instruments += client.instruments.values()
        try:
            writer = ReportWriter(sys.stdout, instruments, args.account, orders.written)
            for commands in orders:
                client.pipeline.process(commands)
                try:
                    client.flush()
                finally:  # what was acknowledged is printed even if the venue is then lost
                    _write_reports(client, writer, instruments)
            _write_reports(client, writer, instruments)
        except BrokenPipeError:
            # Other commands end quietly under `| head`, but here it leaves orders unsent.
            discard_output()
            raise CommandError("the output was closed, so nothing more was sent") from None


def _write_reports(client: Client, writer: ReportWriter, instruments: list[Instrument]) -> None:
    for reports in client.packed_reports(timeout_s=0, fees=True):
        if isinstance(reports, Gap):
            raise CommandError(
                f"reports {reports.first} to {reports.next - 1} are no longer kept, "
                "so the output is incomplete and nothing more was sent"
            )
        if reports["instrument"].max() > len(instruments):
            instruments[:] = client.instruments.values()
        writer.write(reports)
