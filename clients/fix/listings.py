"""The answer to a SecurityListRequest."""

from collections.abc import Iterator, Mapping
from functools import lru_cache

from pricetime.clients.fix import tags
from pricetime.clients.fix.codec import encode
from pricetime.clients.fix.times import Moment
from pricetime.protocol.decimals import Instrument

FRAGMENT_INSTRUMENTS = 100  # some engines take no message over 8 KB

_BY_SYMBOL, _ALL = "0", "4"  # SecurityListRequestType
_VALID, _UNSUPPORTED, _NONE_FOUND = 0, 1, 2  # SecurityRequestResult


def list_securities(
    fields: dict[int, str], instruments: Mapping[str, Instrument], now: Moment
) -> Iterator[str]:
    which, symbol = fields[tags.SECURITY_LIST_REQUEST_TYPE], fields.get(tags.SYMBOL)
    found = list(instruments.values()) if which in (_ALL, _BY_SYMBOL) else []
    if which == _BY_SYMBOL and symbol:
        found = [instruments[symbol]] if symbol in instruments else []
    result = _VALID if found else _NONE_FOUND if which in (_ALL, _BY_SYMBOL) else _UNSUPPORTED
    for first in range(0, len(found) or 1, FRAGMENT_INSTRUMENTS):
        some = found[first : first + FRAGMENT_INSTRUMENTS]
        head = {
            tags.SECURITY_REQ_ID: fields[tags.SECURITY_REQ_ID],
            tags.SECURITY_RESPONSE_ID: f"{now.unix_ns}-{fields[tags.MSG_SEQ_NUM]}-{first}",
            tags.SECURITY_REQUEST_RESULT: result,
            tags.TOT_NO_RELATED_SYM: len(found),
            tags.LAST_FRAGMENT: "Y" if first + len(some) == len(found) else "N",
            tags.NO_RELATED_SYM: len(some) or None,
        }
        yield encode(head) + "".join(map(_entry, some))


@lru_cache(maxsize=16_384)  # a venue's most; to encode them all would take many turns
def _entry(instrument: Instrument) -> str:
    """FIX 4.4 has no field for a tick."""
    lot, tick = f"{instrument.lot:f}", f"tick {instrument.tick:f}"
    return encode({tags.SYMBOL: instrument.symbol, tags.ROUND_LOT: lot, tags.TEXT: tick})
