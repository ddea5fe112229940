"""The kinds of value that a configuration holds, and what all of its tables share."""

from decimal import Decimal
from typing import Annotated

from msgspec import Meta, Struct

from pricetime.engine.settings import MAX_VENUE_CAPACITY, digits_and_power

UNLIMITED = Decimal("Infinity")

# Names reach logs, metrics and spreadsheets, so none can start a formula or hold a line break.
NAME_PATTERN = r"\A\w[\w.:/@+-]{0,63}\Z"
NAME_RULE = "a name of up to 64 letters, digits and _ . : / @ + -, starting with a letter or digit"

Name = Annotated[str, Meta(pattern=NAME_PATTERN, description=NAME_RULE)]
Port = Annotated[int, Meta(ge=0, le=65_535)]
Positive = Annotated[int, Meta(ge=1, le=2**62)]
Orders = Annotated[int, Meta(ge=1, le=MAX_VENUE_CAPACITY)]
Seconds = Annotated[float, Meta(ge=0.001, le=86_400, description="from 0.001 to 86400 seconds")]
Text = Annotated[
    str, Meta(pattern=r"\A[^\x00-\x1f]+\Z", description="text, without control characters")
]
TokenHash = Annotated[
    str,
    Meta(
        pattern=r"\Asha256:[0-9a-f]{64}\Z",
        description="sha256: and 64 hex digits, as `pricetime token` prints it",
    ),
]
Limit = Annotated[Decimal, Meta(description='a number or "unlimited"')]
Cpu = Annotated[int, Meta(ge=0, le=65_535)]
Cpus = Annotated[tuple[Cpu, Cpu, Cpu], Meta(description="a list of three CPU numbers")]


class Table(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """A misspelt key is an error, never a limit silently left off."""

    def _check_decimal(self, key: str, digits: int) -> None:
        value = getattr(self, key)
        if value is not None and value <= 0:
            raise ValueError(f"{key} must be above zero, not {value}")
        digits_and_power(key, value, digits)

    def _check_pair(self, *keys: str) -> None:
        for key, other in (keys, reversed(keys)):
            if getattr(self, key) and not getattr(self, other):
                raise ValueError(f"{key} needs {other} as well")
