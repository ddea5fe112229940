"""Assets, transfers, settlement and standings."""

from argparse import Namespace

from pricetime.cli.admin.actions import Actions, confirm, print_table, remark
from pricetime.cli.admin.keys import BY_ASSET_KEYS, add_key_arguments, changed_keys, given_keys
from pricetime.cli.files import safe_text
from pricetime.cli.output import say
from pricetime.clients import Client, Outcome


def configure(actions: Actions) -> None:
    add = actions.add("add-asset", _add, "list a new asset", "ASSET")
    add.add_argument("--unit", required=True, metavar="STEP", help="its smallest amount")
    change = actions.add("change-asset", _change, "change an asset's credit or limit", "ASSET")
    for parser in (add, change):
        add_key_arguments(parser, BY_ASSET_KEYS)
    for name, act, summary in (
        ("deposit", _deposit, "add to a balance; safe to repeat"),
        ("withdraw", _withdraw, "take from a balance; safe to repeat"),
    ):
        parser = actions.add(name, act, summary, "ACCOUNT")
        parser.add_argument("asset", metavar="ASSET")
        parser.add_argument("amount", metavar="AMOUNT")
        parser.add_argument(
            "--id", type=int, required=True, metavar="N", help="above the account's last transfer's"
        )
    settle = actions.add("settle", _settle, "turn an instrument's positions into money", "SYMBOL")
    settle.add_argument("price", metavar="PRICE")
    balances = actions.add("balances", _balances, "list balances, and what is held of them")
    balances.add_argument("target", nargs="?", metavar="ACCOUNT", help="default: every account")
    standings = actions.add("standings", _standings, "rank the accounts by profit")
    standings.add_argument("--asset", default="", help="the quote asset to count it in")


def _add(client: Client, args: Namespace) -> None:
    outcome = client.add_asset(args.target, args.unit, **given_keys(args, BY_ASSET_KEYS))
    confirm(outcome, args, f"{args.target} is listed")


def _change(client: Client, args: Namespace) -> None:
    outcome = client.change_asset(args.target, **changed_keys(args, BY_ASSET_KEYS))
    confirm(outcome, args, f"{args.target} is changed")


def _deposit(client: Client, args: Namespace) -> None:
    outcome = client.deposit(args.target, args.asset, args.amount, id=args.id)
    _confirm_transfer(outcome, args, "deposited to")


def _withdraw(client: Client, args: Namespace) -> None:
    outcome = client.withdraw(args.target, args.asset, args.amount, id=args.id)
    _confirm_transfer(outcome, args, "withdrawn from")


def _confirm_transfer(outcome: Outcome, args: Namespace, verb: str) -> None:
    if outcome.reason == "duplicate_id":
        say(f"{args.amount} {args.asset} was already {verb} {args.target}")
    else:
        confirm(outcome, args, f"{args.amount} {args.asset} is {verb} {args.target}")


def _settle(client: Client, args: Namespace) -> None:
    outcome = client.settle(args.target, args.price)
    confirm(outcome, args, f"{args.target} is settled at {args.price}, and halted")


def _balances(client: Client, args: Namespace) -> None:
    rows = client.account_balances(args.target)
    print_table(
        ("account", "asset", "balance", "held"),
        ((row.account, row.asset, row.balance, row.held) for row in rows),
    )


def _standings(client: Client, args: Namespace) -> None:
    rows = client.standings(args.asset)
    assets = sorted({asset for row in rows for asset in row.positions})
    print_table(
        ("rank", "account", "profit", "volume", "fees", "unpriced", *assets),
        (
            (
                *(row.rank, row.account, row.profit, row.volume, row.fees, " ".join(row.unpriced)),
                *(row.positions.get(asset, 0) for asset in assets),
            )
            for row in rows
        ),
    )
    if unpriced := sorted({asset for row in rows for asset in row.unpriced}):
        names, quote = ", ".join(map(safe_text, unpriced)), safe_text(rows.asset)
        remark(f"left out, for want of a trade against {quote}: {names}")
