"""`pricetime feed`: prints a venue's trades as they happen."""

import argparse
import sys
from collections.abc import Iterator
from itertools import chain, islice

from pricetime.cli.connecting import add_address_arguments, open_feed
from pricetime.cli.errors import CommandError
from pricetime.cli.files import TableWriter, safe_text
from pricetime.clients import Feed, FeedEvent, Gap, Trade
from pricetime.clients.endpoints import FEED_PORT

COLUMNS = ("trade", "symbol", "side", "price", "qty", "time_ns")
ROWS_AT_ONCE = 4096  # a backlog is printed in parts, so that the first rows come at once


def positive(text: str) -> int:
    if not text.isdecimal() or not 0 < int(text) < 2**63:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1")
    return int(text)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--from", dest="start", type=positive, metavar="N", help="the first trade (default: now)"
    )
    parser.add_argument("--count", type=positive, metavar="K", help="exit after K trades")
    parser.add_argument("--symbol", help="print only this instrument's trades")
    add_address_arguments(parser, FEED_PORT)


def run(args: argparse.Namespace) -> int:
    """Goes on after a gap, but names it on standard error and exits with status 1."""
    with open_feed(args) as feed:
        if args.symbol is not None and args.symbol not in feed.instruments:
            raise CommandError(f"the venue has no instrument {args.symbol!r}")
        feed.subscribe_trades(args.start)
        table = TableWriter(sys.stdout, COLUMNS, ("trade", "price", "qty", "time_ns"))
        wanted, missed = args.count or sys.maxsize, False
        for events in _bursts(feed):
            rows = []
            try:
                for event in events:
                    if isinstance(event, Gap):
                        missed = True
                        text = f"trades {event.first} to {event.next - 1} are no longer kept"
                        print(f"pricetime feed: {text}", file=sys.stderr)
                    elif isinstance(event, Trade) and args.symbol in (None, event.symbol):
                        rows.append(_row(event))
                        if len(rows) == wanted:
                            return int(missed)
            finally:
                if rows:
                    table.write(list(zip(*rows, strict=True)))
            wanted -= len(rows)
    return int(missed)


def _bursts(feed: Feed) -> Iterator[Iterator[FeedEvent]]:
    """Each event that is waited for, with those that came behind it."""
    for first in feed:
        yield chain([first], islice(feed.events(timeout_s=0), ROWS_AT_ONCE))


def _row(trade: Trade) -> tuple[str, ...]:
    raw, instrument = trade.raw, trade.instrument
    return (
        str(raw.number),
        safe_text(instrument.symbol),
        trade.side or "",
        instrument.prices.text(raw.price),
        instrument.quantities.text(raw.qty),
        str(raw.time_ns),
    )
