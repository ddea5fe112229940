"""Turns parsed keys and values into the schema's tables, naming the key of any mistake."""

import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from datetime import date, datetime, time
from decimal import Decimal
from functools import cache
from typing import Any, TypeVar, get_args

import msgspec
from msgspec import inspect

from pricetime.config.text import DAMAGE, DAMAGED, MAX_QUOTED, composed, hint, quoted
from pricetime.config.values import NAME_PATTERN, UNLIMITED, Limit, Name, Table
from pricetime.protocol.decimals import to_decimal

T = TypeVar("T", bound=Table)

# Narrower than Decimal, which also takes underscores, other scripts' digits and NaN.
_DECIMAL = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
# A mistake in one of these may hold a secret, so its value is not repeated.
_PRIVATE = ("token_hash", "url")
_MOMENTS: dict[Any, str] = {
    time: 'a time of day such as "09:30", without a zone',
    date: "a date such as 2030-12-25",
    datetime: "a date and time with its offset, such as 2030-12-25T09:30:00+01:00",
}

# Looking these up costs several times all the rest, and trading waits for a reload.
_fields_of, _kind_of = cache(msgspec.structs.fields), cache(inspect.type_info)


class ConfigError(ValueError):
    """A mistake in a configuration. The message is one line: the file, the key and the cause."""


def read_table(table: type[T], values: object, where: str = "") -> T:
    """`where` is the table's own key."""
    if not isinstance(values, dict):
        raise ConfigError(f"{where} must be a table of keys, not {_shown(values)}")
    prefix = f"{where}." if where else ""
    fields = {field.name: field for field in _fields_of(table)}
    check_keys(values, fields, where)
    for name, field in fields.items():
        if field.required and name not in values:
            raise ConfigError(f"{prefix}{name} is missing")
    read = {key: _value(fields[key].type, value, prefix + key) for key, value in values.items()}
    try:
        return table(**read)
    except ValueError as error:
        raise ConfigError(f"{prefix}{error}") from None


def check_keys(values: Mapping[str, object], known: Collection[str], where: str = "") -> None:
    for key in values:
        if key not in known:
            place = f" in {where}" if where else ""
            raise ConfigError(f"unknown key {quoted(key)}{place}: {hint(key, known)}")


def read_decimal(value: object, key: str) -> Decimal:
    if isinstance(value, Decimal | int | str) and _DECIMAL.fullmatch(text := str(value).strip()):
        try:
            return to_decimal(text)
        except ValueError:
            raise ConfigError(f"{key} has too many digits") from None
    raise ConfigError(f"{key} must be a number such as 0.25, not {_shown(value)}")


def _value(annotation: Any, value: object, key: str) -> object:
    kind = _kind_of(annotation)
    if isinstance(kind, inspect.UnionType):
        if value is None:
            return None
        annotation, kind = get_args(annotation)[0], kind.types[0]
    if annotation in _MOMENTS:
        return _moment(annotation, value, key)
    if annotation is Limit:
        return _limit(value, key)
    match kind:
        case inspect.StructType():
            return read_table(annotation, value, key)
        case inspect.VarTupleType(item_type=inspect.StructType()):
            return _tables(get_args(annotation)[0], value, key)
        case inspect.VarTupleType():
            values = value if isinstance(value, list) else [value]
            return tuple(_value(get_args(annotation)[0], each, key) for each in values)
        case inspect.DictType():
            return _by_asset(get_args(annotation)[1], value, key)
        case inspect.DecimalType():
            return read_decimal(value, key)
        case inspect.IntType() if isinstance(value, Decimal):
            number = read_decimal(value, key)
            value = int(number) if number == int(number) else number
    if annotation is Name and isinstance(value, str):
        value = composed(value)
    if isinstance(value, str) and DAMAGED in value:
        raise ConfigError(f"{key} {DAMAGE}")
    try:
        return msgspec.convert(value, annotation, strict=False)
    except (msgspec.ValidationError, UnicodeError):
        given = "" if key.endswith(_PRIVATE) else f", not {_shown(value)}"
        raise ConfigError(f"{key} must be {_wanted(kind, value)}{given}") from None


def _tables(table: type[T], values: object, key: str) -> tuple[T, ...]:
    if not isinstance(values, list):
        raise ConfigError(f"{key} must be a list of tables, each under [[{key}]] in TOML")
    return tuple(
        read_table(table, entry, f"{key}[{_label(entry, number)}]")
        for number, entry in enumerate(values, 1)
    )


def _by_asset(annotation: Any, values: object, key: str) -> dict[object, object]:
    if not isinstance(values, dict):
        raise ConfigError(f"{key} must be a table by asset, such as {{ USD = 100 }}")
    return {
        _value(Name, name, f"a key of {key}"): _value(annotation, value, f"{key}.{name}")
        for name, value in values.items()
    }


def _limit(value: object, key: str) -> Decimal:
    if isinstance(value, str) and value.strip().lower() == "unlimited":
        return UNLIMITED
    if not _DECIMAL.fullmatch(str(value).strip()):
        raise ConfigError(f'{key} must be a number or "unlimited", not {_shown(value)}')
    return read_decimal(value, key)


def _moment(kind: Any, value: object, key: str) -> object:
    """As TOML writes it, or the same in quotes."""
    moment = value
    if isinstance(value, str) and (kind is not time or ":" in value):
        text = re.sub(r"\A(\d:)", r"0\1", value.strip())
        with suppress(ValueError):
            moment = kind.fromisoformat("00:00" if text == "24:00" else text)
    if type(moment) is not kind or bool(getattr(moment, "tzinfo", None)) != (kind is datetime):
        raise ConfigError(f"{key} must be {_MOMENTS[kind]}, not {_shown(value)}")
    return moment


def _label(entry: object, number: int) -> str:
    name = entry.get("symbol", entry.get("name")) if isinstance(entry, dict) else None
    return name if isinstance(name, str) and re.match(NAME_PATTERN, name) else f"#{number}"


def _wanted(kind: inspect.Type, value: object) -> str:
    match kind:
        case inspect.Metadata(type=inspect.StrType()) if not isinstance(value, str):
            pass  # 7203 keeps the rule for a name, and lacks only the quotes
        case inspect.Metadata(extra_json_schema={"description": str(description)}):
            return description
        case inspect.IntType(ge=low, le=high):
            return f"a whole number from {low} to {high}"
        case inspect.LiteralType(values=values):
            return " or ".join(map(_shown, values))
        case inspect.BoolType():
            return "true or false"
    return "text in quotes"


def _shown(value: object) -> str:
    match value:
        case str():
            return quoted(value)
        case bool() | None:
            return msgspec.json.encode(value).decode()
        case list():
            return f"a list of {len(value)}"
        case dict():
            return "a table"
    return str(value)[:MAX_QUOTED]
