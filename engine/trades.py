"""Which of a trade's two fills stands for it. The rule itself is `is_trade`, in native.pxd."""

from __future__ import annotations

import cython
import numpy as np

from pricetime.engine.records import REPORT, Records

if not cython.compiled:
    from pricetime.engine.native import address_of, is_trade


def trades_among(reports: Records) -> Records:
    """One row a trade: its second fill, which is the taker's, or in an auction the seller's."""
    if reports.dtype != REPORT or reports.ndim != 1:
        raise TypeError("reports must be a one-dimensional array of dtype REPORT")
    reports = np.require(reports, requirements=["C", "A"])
    chosen = np.empty(len(reports), np.bool_)
    rows = cython.cast("Report*", address_of(reports))
    marks = cython.cast("uint8_t*", address_of(chosen))
    for place in range(len(reports)):
        marks[place] = is_trade(rows + place)
    trades: Records = reports[chosen]
    return trades
