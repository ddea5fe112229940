"""The venue as a whole: its state, its trades, its configuration and its clock."""

import sys
from argparse import Namespace
from datetime import UTC, datetime

from msgspec.structs import astuple

from pricetime.cli.admin.actions import Actions, cell, confirm, print_table, remark
from pricetime.cli.errors import CommandError
from pricetime.cli.feed import COLUMNS, positive
from pricetime.cli.files import TableWriter
from pricetime.clients import Client, Gap

TRADE_COLUMNS = (*COLUMNS, "buyer", "buy_id", "seller", "sell_id", "buy_fee", "sell_fee")
_TRADE_NUMBERS = {*TRADE_COLUMNS} - {"symbol", "side", "buyer", "seller"}


def configure(actions: Actions) -> None:
    actions.add("status", _status, "show each instrument's phase and next change")
    trades = actions.add("trades", _trades, "follow every trade, with both of its sides")
    trades.add_argument(
        "--from", dest="start", type=positive, metavar="N", help="default: the oldest that is kept"
    )
    trades.add_argument("--count", type=positive, metavar="K", help="exit after K trades")
    actions.add("reload", _reload, "apply the server's configuration file again")
    actions.add("set-clock", _set_clock, "set the venue's clock to its system's, after a jump")


def _status(client: Client, _: Namespace) -> None:
    status = client.status()
    remark(
        f"{_moment(status.time_ns)}  accounts {status.accounts:,}  "
        f"connections {status.connections:,}  trades {status.trades:,}"
        + ("  the venue is halted" if status.halted else "")
        + (f"\n{status.trouble}" if status.trouble else "")
    )
    print_table(
        ("symbol", "phase", "last", "open_orders", "next_phase", "next_at", "settings"),
        (
            (
                *(each.symbol, each.phase, each.last, each.open_orders, each.next_phase),
                _moment(each.next_ns) if each.next_ns else "",
                " ".join(f"{key}={text}" for key, text in each.settings.items() if key != "symbol"),
            )
            for each in status.instruments
        ),
    )


def _moment(time_ns: int) -> str:
    return f"{datetime.fromtimestamp(time_ns // 10**9, UTC):%Y-%m-%dT%H:%M:%SZ}"


def _trades(client: Client, args: Namespace) -> None:
    """Stops at a gap, since whoever settles from these must not go on without some."""
    client.status()  # a refusal should come before the header
    table, printed = TableWriter(sys.stdout, TRADE_COLUMNS, _TRADE_NUMBERS), 0
    for trade in client.trades(args.start or 1):
        if isinstance(trade, Gap):
            text = f"trades {trade.first} to {trade.next - 1} are no longer kept by the server"
            if args.start or printed:
                raise CommandError(f"{text}: `pricetime journal export --trades` has them")
            remark(text)
            continue
        table.write([[cell(value)] for value in astuple(trade)])
        printed += 1
        if printed == args.count:
            return


def _reload(client: Client, args: Namespace) -> None:
    confirm(client.reload(), args, "the configuration is applied")


def _set_clock(client: Client, args: Namespace) -> None:
    confirm(client.set_clock(), args, "the venue follows the system's clock")
