"""A message on behalf of a third party is answered to that party, and the other way round."""

from pricetime.clients.fix.codec import encode
from pricetime.clients.fix.validation import MAX_VALUE_BYTES

# OnBehalfOf and DeliverTo, each with a CompID, a SubID and a LocationID.
_REVERSED = {115: 128, 116: 129, 144: 145, 128: 115, 129: 116, 145: 144}


def way_back(fields: dict[int, str]) -> str:
    """Encoded fields of the header, which must come before those of the answer's body."""
    if fields.keys().isdisjoint(_REVERSED):
        return ""
    return encode({to: fields.get(tag, "")[:MAX_VALUE_BYTES] for tag, to in _REVERSED.items()})
