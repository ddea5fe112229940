"""Optional Python values into a command's fields and flags."""

from __future__ import annotations

from enum import Enum
from typing import Any

import cython
import numpy as np

from pricetime.engine import codes

if not cython.compiled:
    from pricetime.engine.codes import Flag, Side
    from pricetime.engine.native import to_code, to_int64
    from pricetime.engine.records import Command


def set_options(command: Command, display: int | None, stop: int | None) -> int:
    if display is not None:
        command.display = to_number("display", display)
        command.flags |= Flag.DISPLAY
    if stop is not None:
        command.stop = to_number("stop", stop)
        command.flags |= Flag.STOP
    return 0


def set_changes(
    command: Command, price: int | None, qty: int | None, total_qty: int | None, stop: int | None
) -> int:
    """Of a modify, where None leaves a value as it is."""
    if price is None:
        command.flags |= Flag.KEEP_PRICE
    else:
        command.price = to_number("price", price)
    if qty is not None:
        command.qty = to_number("qty", qty)
        command.flags |= 0 if total_qty is None else Flag.BOTH_QTYS
    elif total_qty is not None:
        command.qty = to_number("total_qty", total_qty)
        command.flags |= Flag.TOTAL_QTY
    else:
        command.flags |= Flag.KEEP_QTY
    return set_options(command, None, stop)


def to_side(is_buy: object) -> int:
    """`Side.BUY` is 0, so read as a truth value it would sell."""
    if is_buy is True or is_buy is False:
        return Side.BUY if is_buy else Side.SELL
    if isinstance(is_buy, codes.Side):
        return is_buy
    return Side.BUY if to_truth("is_buy", is_buy) else Side.SELL


def to_truth(name: str, value: object) -> bool:
    """Not by truthiness, by which the text "false" would be true."""
    if value is True or value is False:
        return value
    number = isinstance(value, int | np.integer) and not isinstance(value, Enum)
    if isinstance(value, np.bool_) or (number and value in (0, 1)):
        return bool(value)
    raise TypeError(
        f"{name} must be True or False{' or a Side' * (name == 'is_buy')}, not {value!r}"
    )


def to_member(name: str, value: Any, kind: type) -> int:
    """A code. One of another enum would mean whatever has the same number, as would a bool."""
    if (
        type(value) is not kind
        and type(value) is not int
        and isinstance(value, Enum | bool | np.bool_)
    ):
        raise TypeError(f"{name} must be a member of {kind.__name__}, not {value!r}")
    return to_code(value)


def to_number(name: str, value: Any) -> int:
    """A bool or a side here means that arguments have changed places."""
    if type(value) is not int and isinstance(value, bool | np.bool_ | codes.Side):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    return to_int64(value)
