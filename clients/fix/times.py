"""FIX's timestamps, and the moment that the session rules are given. Nothing here reads a clock."""

from datetime import UTC, datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

SECOND_NS = 10**9
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


class Moment(NamedTuple):
    unix_ns: int  # for timestamps
    steady_s: float  # for timers, which a step of the wall clock must not set off


def stamp(unix_ns: int) -> str:
    return _stamp_ms(unix_ns // 1_000_000)


@lru_cache(maxsize=64)
def read_stamp(text: str) -> int:
    """Nanoseconds since the Unix epoch. Raises `ValueError` if there is no such time."""
    return _read_second(text[:17]) + int(text[18:27].ljust(9, "0"))


@lru_cache(maxsize=64)
def _stamp_ms(unix_ms: int) -> str:
    return f"{_stamp_s(unix_ms // 1000)}.{unix_ms % 1000:03}"


@lru_cache(maxsize=64)
def _stamp_s(unix_s: int) -> str:
    return f"{_EPOCH + timedelta(seconds=unix_s):%Y%m%d-%H:%M:%S}"


@lru_cache(maxsize=256)
def _read_second(text: str) -> int:
    minute = datetime.strptime(text[:15], "%Y%m%d-%H:%M:").replace(tzinfo=UTC)
    return (int(minute.timestamp()) + int(text[15:])) * SECOND_NS  # a leap second is number 60
