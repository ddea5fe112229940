"""Optional Python values into a command's fields and flags."""

from __future__ import annotations

import cython

if not cython.compiled:
    from pricetime.engine.codes import Flag
    from pricetime.engine.native import to_int64
    from pricetime.engine.records import Command


def set_options(command: Command, display: int | None, stop: int | None) -> int:
    if display is not None:
        command.display = to_int64(display)
        command.flags |= Flag.DISPLAY
    if stop is not None:
        command.stop = to_int64(stop)
        command.flags |= Flag.STOP
    return 0


def set_changes(
    command: Command, price: int | None, qty: int | None, total_qty: int | None, stop: int | None
) -> int:
    """Of a modify, where None leaves a value as it is."""
    if price is None:
        command.flags |= Flag.KEEP_PRICE
    else:
        command.price = to_int64(price)
    if qty is not None:
        command.qty = to_int64(qty)
        command.flags |= 0 if total_qty is None else Flag.BOTH_QTYS
    elif total_qty is not None:
        command.qty = to_int64(total_qty)
        command.flags |= Flag.TOTAL_QTY
    else:
        command.flags |= Flag.KEEP_QTY
    return set_options(command, None, stop)
