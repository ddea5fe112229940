"""Exact conversion between the decimals that people see and whole ticks or lots."""

from decimal import Decimal, InvalidOperation
from typing import Any, TypeAlias

import numpy as np

from pricetime.engine import codes
from pricetime.protocol.messages import Listing

Number: TypeAlias = Decimal | int | str | np.integer[Any]

# Far beyond any 64-bit count of steps, yet small enough that `1e999999999` costs nothing.
MAX_POWER = 100
_INT64_MAX = 2**63 - 1


def is_code(value: object) -> bool:
    """A `Side` is an int to Python, but where a number is due it is a misplaced argument."""
    return type(value).__module__ == codes.__name__


def to_decimal(value: Number) -> Decimal:
    if isinstance(value, np.integer) and not isinstance(value, np.timedelta64):
        value = int(value)
    elif isinstance(value, int) and is_code(value):
        raise TypeError(f"{value!r} is not a price or a quantity")
    if isinstance(value, bool) or not isinstance(value, Decimal | int | str):
        raise TypeError(f"{value!r} is not exact: give a string, an int or a Decimal")
    try:
        number = Decimal(value)
    except InvalidOperation:
        raise ValueError(f"{value!r} is not a number") from None
    if not number.is_finite():
        raise ValueError(f"{value!r} is not a number")
    if abs(number.adjusted()) > MAX_POWER or len(number.as_tuple().digits) > 2 * MAX_POWER:
        raise ValueError(f"{value!r} has too many digits")
    return number


class Grid:
    """The multiples of one step, worked in integers so that no decimal context can round them."""

    def __init__(self, step: Number, name: str = "step") -> None:
        self.step = to_decimal(step)
        if self.step <= 0:
            raise ValueError(f"the {name} must be above zero, not {step}")
        self.name = name
        self.places = len(f"{self.step:f}".partition(".")[2])
        self._scale: int = 10**self.places
        numerator, denominator = self.step.as_integer_ratio()
        self.units = numerator * self._scale // denominator  # the step, in its last decimal place

    def count(self, value: Number) -> int:
        """How many steps make `value`. One beyond 64 bits is held at that edge, to be rejected."""
        numerator, denominator = to_decimal(value).as_integer_ratio()
        steps, rest = divmod(numerator * self._scale, denominator * self.units)
        if rest:
            raise ValueError(f"{value} is not a multiple of the {self.name} {self.step:f}")
        return max(-_INT64_MAX, min(steps, _INT64_MAX))

    def text(self, steps: int) -> str:
        if not self.places:
            return str(steps * self.units)
        whole, part = divmod(abs(steps) * self.units, self._scale)
        return f"{'-' if steps < 0 else ''}{whole}.{part:0{self.places}}"

    def value(self, steps: int) -> Decimal:
        return Decimal(self.text(steps))


class Instrument:
    """An entry of the directory, with its two grids."""

    def __init__(self, listing: Listing) -> None:
        self.number = listing.number
        self.symbol = listing.symbol
        self.prices = Grid(listing.tick, "tick")
        self.quantities = Grid(listing.lot, "lot")

    @property
    def tick(self) -> Decimal:
        return self.prices.step

    @property
    def lot(self) -> Decimal:
        return self.quantities.step

    def __repr__(self) -> str:
        return f"Instrument({self.symbol}, tick={self.tick:f}, lot={self.lot:f})"
