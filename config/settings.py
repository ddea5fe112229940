"""A table as flat text, which is how operators send it and journals keep it.

A table by asset is spread over keys such as `credit.USD`. A key at its default is left out.
"""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any, TypeAlias, TypeVar

import msgspec

from pricetime.config.tables import ConfigError, read_table
from pricetime.config.values import UNLIMITED, Table

T = TypeVar("T", bound=Table)
Settings: TypeAlias = dict[str, str]


def to_settings(table: Table) -> Settings:
    settings: Settings = {}
    for key, value in _given(table).items():
        if isinstance(value, dict):
            settings |= {f"{key}.{asset}": _text(each) for asset, each in value.items()}
        else:
            settings[key] = _text(value)
    return settings


def from_settings(table: type[T], settings: Mapping[str, str]) -> T:
    """An empty value stands for the default, but its key must still be a real one."""
    values: dict[str, Any] = {}
    for flat_key, text in settings.items():
        key, dot, asset = flat_key.partition(".")
        if not text and key in table.__struct_fields__:
            continue
        if key in values and not (dot and isinstance(values[key], dict)):
            raise ConfigError(f"{key} is given both whole and by asset")
        values[key] = values.get(key, {}) | {asset: text} if dot else text
    return read_table(table, values)


def merged(current: Settings, was: Settings, now: Settings) -> Settings:
    """`current`, with the keys that changed between two readings of a file."""
    changed = {key for key in was.keys() | now.keys() if was.get(key) != now.get(key)}
    kept = {key: text for key, text in current.items() if key not in changed}
    return kept | {key: text for key, text in now.items() if key in changed}


def _given(table: Table) -> dict[str, object]:
    values = msgspec.structs.asdict(table)
    defaults = table.__struct_defaults__
    for key, default in zip(reversed(table.__struct_fields__), reversed(defaults), strict=False):
        if values[key] == default:
            del values[key]
    return values


def _text(value: object) -> str:
    if isinstance(value, Decimal):
        return "unlimited" if value == UNLIMITED else f"{value:f}"
    return str(value).lower() if isinstance(value, bool) else str(value)
