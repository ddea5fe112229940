"""Phases, listings and limits."""

from argparse import Namespace

from pricetime.cli.admin.actions import Actions, confirm
from pricetime.cli.admin.keys import INSTRUMENT_KEYS, changed_keys, given_keys
from pricetime.cli.errors import CommandError
from pricetime.clients import Client


def configure(actions: Actions) -> None:
    for name, act, summary in (
        ("halt", _halt, "refuse new orders; cancels still work"),
        ("resume", _resume, "uncross the book, and trade continuously"),
    ):
        which = actions.add(name, act, summary).add_mutually_exclusive_group(required=True)
        which.add_argument("target", nargs="?", metavar="SYMBOL")
        which.add_argument("--all", action="store_true", help="the whole venue at once")
    actions.add("auction", _auction, "collect orders without matching", "SYMBOL")
    actions.add("close", _close, "end an instrument's day, and its day orders", "SYMBOL")
    actions.add("add", _add, "list a new instrument", "SYMBOL", of_instrument=True)
    actions.add("change", _change, "change an instrument's limits", "SYMBOL", of_instrument=True)
    actions.add("delist", _delist, "cancel an instrument's orders, and refuse new ones", "SYMBOL")


def _halt(client: Client, args: Namespace) -> None:
    if args.all:
        confirm(client.halt_venue(), args, "the venue is halted")
    else:
        confirm(client.halt(args.target), args, f"{args.target} is halted")


def _resume(client: Client, args: Namespace) -> None:
    if args.all:
        confirm(client.resume_venue(), args, "each instrument is back in its own phase")
        return
    outcome = client.resume(args.target)
    phase = "" if outcome.status == "rejected" else client.depth(args.target, 0).phase
    results = {"continuous": "is trading", "halted": "waits for the venue: use `resume --all`"}
    confirm(outcome, args, f"{args.target} {results.get(phase, f'is now in the phase {phase}')}")


def _auction(client: Client, args: Namespace) -> None:
    confirm(client.auction(args.target), args, f"{args.target} is in auction")


def _close(client: Client, args: Namespace) -> None:
    confirm(client.close_instrument(args.target), args, f"{args.target} is closed")


def _add(client: Client, args: Namespace) -> None:
    keys = given_keys(args, INSTRUMENT_KEYS)
    for key in ("tick", "lot"):
        if not keys.get(key):
            raise CommandError(f"--{key} is missing")
    confirm(client.add_instrument(args.target, **keys), args, f"{args.target} is listed")


def _change(client: Client, args: Namespace) -> None:
    outcome = client.change_instrument(args.target, **changed_keys(args, INSTRUMENT_KEYS))
    confirm(outcome, args, f"{args.target} is changed")


def _delist(client: Client, args: Namespace) -> None:
    confirm(client.delist(args.target), args, f"{args.target} is delisted")
