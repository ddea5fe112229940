"""Reads a word or a time. A ValueError says what is wrong, in words that follow the cell's text."""

import re
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta

from pricetime.config.text import hint

_FRACTION = re.compile(r"(?<=\d\d:\d\d:\d\d)[.,](\d{1,9})(?!\d)", re.ASCII)
_ZERO_DECIMALS = re.compile(r"(?<=\d)[.,]0{1,2}\Z")
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
# Not `M`, `C` or `X`, nor a side of 0 or 1, which mean different things in different files.
_OTHER_WORDS = {
    "b": "buy", "bid": "buy", "s": "sell", "ask": "sell", "offer": "sell",
    "new": "add", "amend": "modify", "lmt": "limit", "mkt": "market",
}  # fmt: skip


def word(text: str) -> str:
    return "_".join(text.lower().replace("-", " ").split())


def read_code(codes: Mapping[str, int], text: str) -> int:
    if not text:
        return 0
    name = _ZERO_DECIMALS.sub("", word(text))
    name = _OTHER_WORDS[name] if _OTHER_WORDS.get(name) in codes else name
    if name not in codes:
        raise ValueError(f"is not known: {hint(name, codes)}")
    return codes[name]


def read_time(text: str) -> int:
    """Nanoseconds since 1970."""
    time_ns = int(text) if text.isascii() and text.isdigit() else _read_iso_time(text)
    if not 0 <= time_ns < 2**63:
        raise ValueError("is not between 1970 and 2262")
    return time_ns


def _read_iso_time(text: str) -> int:
    # A datetime would drop whatever is finer than a microsecond.
    fraction = _FRACTION.search(text)
    seconds = _FRACTION.sub("", text).upper()
    try:
        moment = datetime.fromisoformat(seconds)
    except ValueError:
        moment = None
    if moment is None or "." in seconds or "," in seconds:
        raise ValueError("is neither a time like 2030-01-31T16:30:00Z nor whole nanoseconds")
    if moment.tzinfo is None:
        raise ValueError("has no time zone: end it with Z or an offset such as +01:00")
    whole = (moment - _EPOCH) // timedelta(seconds=1)
    return whole * 10**9 + (int(fraction[1].ljust(9, "0")) if fraction else 0)
