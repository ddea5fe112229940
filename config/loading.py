"""Reads configuration files, in TOML or JSON."""

import dataclasses
import json
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from decimal import Decimal, InvalidOperation
from os import PathLike
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from pricetime.config.schema import VERSION, Config, InstrumentConfig
from pricetime.config.settings import from_settings
from pricetime.config.tables import ConfigError, check_keys, read_decimal, read_table
from pricetime.config.text import decode, quoted
from pricetime.engine.settings import BookConfig

DEFAULT_FILE = Path(__file__).with_name("default.toml")
MAX_FILE_BYTES = 64 << 20  # several times the most instruments and accounts that a venue holds

_PATH_KEYS = {
    "server": ("tls_cert", "tls_key"),
    "journal": ("data", "nats_credentials", "nats_ca", "nats_cert", "nats_key"),
}


def load_config(path: str | PathLike[str] | None = None) -> Config:
    """A venue's configuration. With no path, or no instruments, it trades the demo instrument."""
    file = DEFAULT_FILE if path is None else Path(path)
    with _mistakes_in(file):
        config = _with_paths_from(file.absolute().parent, read_table(Config, _parse(file)))
    return config if config.instruments else replace(config, instruments=load_config().instruments)


def load_book_config(path: str | PathLike[str]) -> BookConfig:
    """An embedded book's configuration. The keys are the fields of `BookConfig`."""
    with _mistakes_in(Path(path)):
        values = _parse(Path(path))
        check_keys(values, [field.name for field in dataclasses.fields(BookConfig)])
        for key in values.keys() & {"tick", "lot"}:
            values[key] = read_decimal(values[key], key)
        return BookConfig(**values)


def instrument_from_settings(settings: Mapping[str, str]) -> InstrumentConfig:
    """An instrument from the keys of an `[[instruments]]` table, with every value as text."""
    return from_settings(InstrumentConfig, settings)


@contextmanager
def _mistakes_in(file: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise ConfigError(f"{file}: {error.strerror}") from None
    except ValueError as error:
        raise ConfigError(f"{file}: {error}") from None


def _parse(file: Path) -> dict[str, Any]:
    with file.open("rb") as stream:
        data = stream.read(MAX_FILE_BYTES + 1)
    if len(data) > MAX_FILE_BYTES:
        raise ConfigError(f"larger than {MAX_FILE_BYTES >> 20} MB, so not a configuration")
    text = "".join(decode([data], str(file))).replace("\r\n", "\n").replace("\r", "\n")
    form = "JSON" if file.suffix.lower() == ".json" or text.lstrip().startswith("{") else "TOML"
    try:
        if form == "JSON":
            values = json.loads(text, parse_float=Decimal, object_pairs_hook=_without_repeats)
        else:
            values = tomllib.loads(text, parse_float=Decimal)
    except (json.JSONDecodeError, tomllib.TOMLDecodeError) as error:
        raise ConfigError(f"not valid {form}: {error}") from None
    except RecursionError:
        raise ConfigError("nested too deeply") from None
    except InvalidOperation:
        raise ConfigError("a number has too many digits") from None
    if not isinstance(values, dict):
        raise ConfigError("must hold one object of keys, in braces")
    # Before any other key, since a newer format's keys would look like spelling mistakes.
    version = values.pop("version", VERSION)
    if isinstance(version, int) and version > VERSION:
        raise ConfigError(f"version {version} needs a newer pricetime: this one reads {VERSION}")
    if read_decimal(version, "version") != VERSION:
        raise ConfigError(f"version must be {VERSION}, not {version}")
    return values


def _without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    values: dict[str, object] = {}
    for key, value in pairs:
        if key in values:
            raise ConfigError(f"the key {quoted(key)} is given twice in one object")
        values[key] = value
    return values


def _with_paths_from(folder: Path, config: Config) -> Config:
    for name, keys in _PATH_KEYS.items():
        table = getattr(config, name)
        given = {key: Path(path) for key in keys if (path := getattr(table, key))}
        paths = {key: str(folder / _expanded(path, f"{name}.{key}")) for key, path in given.items()}
        config = replace(config, **{name: replace(table, **paths)})
    return config


def _expanded(path: Path, key: str) -> Path:
    try:
        return path.expanduser()
    except RuntimeError:
        raise ConfigError(f"{key}: there is no home folder {quoted(path.parts[0])}") from None
