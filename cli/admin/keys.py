"""The keys of the configuration's tables, as options."""

import argparse
from collections.abc import Iterable
from typing import Any

from pricetime.cli.errors import CommandError
from pricetime.config.schema import InstrumentConfig

INSTRUMENT_KEYS = [key for key in InstrumentConfig.__struct_fields__ if key != "symbol"]
BY_ASSET_KEYS = ("credit", "max_balance", "opening")


def add_key_arguments(
    parser: argparse.ArgumentParser, keys: Iterable[str], *, hidden: bool = False
) -> None:
    title = None if hidden else "as in the configuration; `none` sets a key back to its default"
    group = parser.add_argument_group(title)
    for key in keys:
        group.add_argument(
            _option(key), metavar="VALUE", help=argparse.SUPPRESS if hidden else None
        )


def add_by_asset_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("instead of an asset's own; each may be repeated")
    for key in BY_ASSET_KEYS:
        group.add_argument(_option(key), action="append", type=_pair, metavar="ASSET=VALUE")


def given_keys(args: argparse.Namespace, keys: Iterable[str]) -> dict[str, Any]:
    """As the clients take them."""
    given = {key: value for key in keys if (value := getattr(args, key, None)) is not None}
    return {
        key: {asset: _or_none(text) for asset, text in value}
        if isinstance(value, list)
        else _or_none(value)
        for key, value in given.items()
    }


def changed_keys(args: argparse.Namespace, keys: Iterable[str]) -> dict[str, Any]:
    if not (given := given_keys(args, keys)):
        raise CommandError("nothing to change: --help lists the options")
    return given


def _option(key: str) -> str:
    return "--" + key.replace("_", "-")


def _or_none(value: object) -> object:
    if value == "":  # an unset shell variable must not lift a limit
        raise CommandError("an option is empty: `none` sets a key back to its default")
    return None if value == "none" else value


def _pair(text: str) -> tuple[str, str]:
    asset, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not such as USD=100")
    return asset, value
