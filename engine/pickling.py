"""A book or a venue as bytes. People keep pickles, so this is a stored format.

The bytes are a mark, a version, a checksum and then MessagePack. The engine's state is in the form
that a server's snapshot has, and is checked as thoroughly on its way back.
"""

import struct
import zlib
from collections.abc import Iterable
from dataclasses import fields
from decimal import Decimal, InvalidOperation
from enum import Enum
from pickle import UnpicklingError
from typing import Any, NamedTuple, TypeAlias

import msgspec
import numpy as np

from pricetime.engine.assets import Asset
from pricetime.engine.codes import Bound
from pricetime.engine.kernel import Market
from pricetime.engine.saved import SAVED_ORDER, SAVED_TERMS
from pricetime.engine.settings import MAX_VENUE_CAPACITY, BookConfig, check_whole
from pricetime.engine.snapshot import EngineState, restore

VERSION = 1
_MARK = b"pricetime"
_HEAD = struct.Struct("<9sHI")

Fields: TypeAlias = dict[str, int | str | None]


class Content(msgspec.Struct, forbid_unknown_fields=True):
    config: Fields | None  # a `LimitOrderBook`'s
    assets: list[Fields]
    counters: dict[str, int]
    books: list[dict[str, int]]
    accounts: dict[int, dict[str, int]]
    orders: bytes
    terms: bytes
    tables: dict[str, bytes]


class Loaded(NamedTuple):
    market: Market
    assets: tuple[Asset, ...]
    config: BookConfig | None


def encode(state: EngineState, assets: Iterable[Asset], config: BookConfig | None) -> bytes:
    content = Content(
        None if config is None else _as_fields(config, BookConfig),
        [_as_fields(asset, Asset) for asset in assets],
        *(state.counters, state.books, state.accounts),
        *(state.orders.tobytes(), state.terms.tobytes(), state.tables),
    )
    return seal(msgspec.msgpack.encode(content))


def seal(body: bytes) -> bytes:
    return _HEAD.pack(_MARK, VERSION, zlib.crc32(body)) + body


def decode(data: bytes, *, is_book: bool) -> Loaded:
    try:
        content = msgspec.msgpack.decode(unseal(data), type=Content)
        if is_book != (content.config is not None) or (is_book and len(content.books) != 1):
            raise ValueError("it holds something else")
        return _load(content)
    except (ValueError, TypeError, InvalidOperation, msgspec.DecodeError) as error:
        kind = "book" if is_book else "venue"
        raise UnpicklingError(f"the pickled {kind} cannot be used: {error}") from None


def unseal(data: bytes) -> bytes:
    if not isinstance(data, bytes) or len(data) < _HEAD.size or not data.startswith(_MARK):
        raise ValueError("its start is damaged")
    _, version, checksum = _HEAD.unpack_from(data)
    if version != VERSION:
        raise ValueError(f"it has version {version}, and this release reads version {VERSION}")
    body = data[_HEAD.size :]
    if zlib.crc32(body) != checksum:
        raise ValueError("it is damaged, since its checksum does not match")
    return body


def _load(content: Content) -> Loaded:
    capacity = content.counters.get("capacity", 0)
    check_whole("capacity", capacity, 1, MAX_VENUE_CAPACITY)
    orders = np.frombuffer(content.orders, SAVED_ORDER)
    terms = np.frombuffer(content.terms, SAVED_TERMS)
    market = Market(capacity, Bound.INSTRUMENTS)
    restore(
        market,
        EngineState(
            content.counters, content.books, content.accounts, orders, terms, content.tables
        ),
    )
    assets: list[Any] = content.assets
    if len(assets) != market.funds.asset_count:
        raise ValueError("its assets and their units differ in number")
    config = None if content.config is None else _config_from(content.config)
    return Loaded(market, tuple(Asset(**values) for values in assets), config)


def _config_from(values: dict[str, Any]) -> BookConfig:
    steps: dict[str, Any] = {name: Decimal(values.get(name, "")) for name in ("tick", "lot")}
    return BookConfig(**values | steps)


def _as_fields(settings: object, kind: type) -> Fields:
    return {field.name: _plain(getattr(settings, field.name)) for field in fields(kind)}


def _plain(value: object) -> int | str | None:
    if isinstance(value, Enum):
        return value.name.lower()
    if isinstance(value, int | np.integer) and -(2**63) <= int(value) < 2**64:
        return int(value)
    return None if value is None else str(value)
