"""Checks of what users pass. What would be misread, or cannot be sent, fails here."""

import math
import operator
from decimal import Decimal
from numbers import Real

import numpy as np

from pricetime.protocol.decimals import is_code

MAX_TEXT = 256


def integer(name: str, value: int) -> int:
    if isinstance(value, bool | np.bool_) or is_code(value) or not hasattr(value, "__index__"):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    return operator.index(value)


def whole(name: str, value: int, limit: int = 2**64) -> int:
    if type(value) is not int:
        value = integer(name, value)
    if not 0 <= value < limit:
        raise ValueError(f"{name} must be from 0 to {limit - 1}, not {value}")
    return value


def flag(name: str, value: object) -> bool:
    """Not any truthy value, or "false" would mean yes."""
    if not isinstance(value, int | np.bool_ | np.integer) or is_code(value) or value not in (0, 1):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def text(name: str, value: str) -> str:
    if not isinstance(value, str):
        raise TypeError(f"{name} must be a string")
    if len(value) > MAX_TEXT or not value.isprintable():
        raise ValueError(f"{name} must be at most {MAX_TEXT} printable characters")
    return str.__str__(value)  # a subclass, such as NumPy's, could not be encoded


def seconds(name: str, value: object) -> float:
    """None is for ever. A time that has already run out counts as none at all."""
    if value is None:
        return math.inf
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        raise TypeError(f"{name} must be a number of seconds, not {value!r}")
    if math.isnan(value):
        raise ValueError(f"{name} must be a number of seconds, not {value!r}")
    return max(0.0, float(value))
