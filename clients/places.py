"""A connection's place in its account's reports, which a program can store and resume from."""

from collections.abc import Mapping
from typing import Any, NotRequired, TypedDict

import msgspec

from pricetime.protocol import messages as wire

VERSION = 1


class Place(TypedDict):
    """A plain dict, fit for JSON."""

    version: NotRequired[int]
    account: str
    connection: str
    session: wire.Count
    next_seq: wire.Count  # the first report not yet dealt with
    next_transfer: NotRequired[wire.Count]  # likewise
    next_request: NotRequired[wire.Count]  # the first request not yet made


def read_place(stored: Mapping[str, Any], login: wire.Login) -> Place:
    if not isinstance(stored, Mapping):
        raise TypeError(f"a place is the dict that place() gave, not {stored!r}")
    if stored.get("version", VERSION) != VERSION:
        raise ValueError(f"this client reads places of version {VERSION}, not {stored['version']}")
    try:
        place = msgspec.convert(dict(stored), Place)
    except msgspec.ValidationError as error:
        raise ValueError(f"this is not a place that place() gave: {error}") from None
    if not place["session"] or not place["next_seq"]:  # either would start from the present
        raise ValueError("this is not a place that place() gave: it has no session or no report")
    if (place["account"], place["connection"]) != (login.account, login.connection):
        whose = f"the account {place['account']!r} and the connection {place['connection']!r}"
        raise ValueError(f"this place belongs to {whose}")
    return place
