"""Accounts, their tokens and their orders."""

from argparse import BooleanOptionalAction, Namespace
from decimal import Decimal

from pricetime.cli.admin.actions import Actions, confirm, print_table
from pricetime.cli.admin.keys import (
    BY_ASSET_KEYS,
    add_by_asset_arguments,
    add_key_arguments,
    changed_keys,
    given_keys,
)
from pricetime.clients import Client, OpenOrder

LIMITS = ("max_order_qty", "max_notional", "max_open_orders", "max_requests_per_s")
KEYS = (*LIMITS, *BY_ASSET_KEYS, "operator", "read_only")
ORDER_COLUMNS = (
    *("id", "symbol", "side", "price", "leaves", "filled", "tif"),
    *("stop", "trigger", "display", "post_only", "stp", "expire_ns"),
)


def configure(actions: Actions) -> None:
    add = actions.add("add-account", _add, "make accounts, and print their tokens once")
    add.add_argument("names", nargs="+", metavar="NAME")
    change = actions.add("change-account", _change, "change an account's limits", "ACCOUNT")
    for parser in (add, change):
        add_key_arguments(parser, LIMITS)
        add_by_asset_arguments(parser)
        parser.add_argument("--operator", action=BooleanOptionalAction, help="may do all of this")
        parser.add_argument(
            "--read-only", action=BooleanOptionalAction, help="sees everything, changes nothing"
        )
    for name, act, summary in (
        ("replace-token", _replace_token, "print a new token, and end the account's connections"),
        ("remove-account", _remove, "cancel an account's orders, and refuse its logins"),
        ("cancel", _cancel, "cancel all of an account's orders"),
        ("disable", _disable, "cancel an account's orders, and refuse new ones"),
        ("enable", _enable, "accept its orders again"),
    ):
        actions.add(name, act, summary, "ACCOUNT")
    actions.add("accounts", _list, "list the accounts, with their connections and limits")
    orders = actions.add("orders", _orders, "list open orders")
    orders.add_argument("target", nargs="?", metavar="ACCOUNT", help="default: every account")


def _add(client: Client, args: Namespace) -> None:
    tokens = client.add_accounts(*args.names, **given_keys(args, KEYS))
    print_table(("account", "token"), tokens.items())


def _change(client: Client, args: Namespace) -> None:
    outcome = client.change_account(args.target, **changed_keys(args, KEYS))
    confirm(outcome, args, f"{args.target} is changed")


def _replace_token(client: Client, args: Namespace) -> None:
    token = client.replace_token(args.target)
    client.close()  # the token that it logged in with may be the one that has gone
    print_table(("account", "token"), [(args.target, token)])


def _remove(client: Client, args: Namespace) -> None:
    confirm(client.remove_account(args.target), args, f"{args.target} is removed")


def _cancel(client: Client, args: Namespace) -> None:
    confirm(client.cancel_account(args.target), args, f"{args.target} has no open orders")


def _disable(client: Client, args: Namespace) -> None:
    confirm(client.disable_account(args.target), args, f"{args.target} is disabled")


def _enable(client: Client, args: Namespace) -> None:
    confirm(client.enable_account(args.target), args, f"{args.target} is enabled")


def _list(client: Client, _: Namespace) -> None:
    accounts = client.accounts()
    limits = [*LIMITS, *sorted({key for each in accounts for key in each.limits} - {*LIMITS})]
    print_table(
        ("account", "role", "state", "connections", "connection_names", "open_orders", *limits),
        (
            (
                *(each.name, each.role, each.state, len(each.connections)),
                " ".join(name or "(unnamed)" for name in each.connections),
                each.open_orders,
                *(_limit(each.limits.get(key)) for key in limits),
            )
            for each in accounts
        ),
    )


def _limit(text: str | None) -> Decimal | str | None:
    return text if text is None or text == "unlimited" else Decimal(text)


def _orders(client: Client, args: Namespace) -> None:
    print_table(
        ("account", *ORDER_COLUMNS),
        ((each.account, *_terms(each.order)) for each in client.account_orders(args.target)),
    )


def _terms(order: OpenOrder) -> list[object]:
    """Empty where the order has no such term."""
    lacks = {"trigger": order.stop is None, "expire_ns": not order.expire_ns}
    return [None if lacks.get(column) else getattr(order, column) for column in ORDER_COLUMNS]
