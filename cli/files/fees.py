"""Each report's fee as text, from either of the forms in which fees come."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from pricetime.cli.files.loops import Array
from pricetime.engine.controls import Notice
from pricetime.engine.notices import FeeNotice
from pricetime.engine.records import Records
from pricetime.protocol.decimals import Grid, Number


class HasUnit(Protocol):
    @property
    def unit(self) -> Number: ...


def split_fees(rows: Records, assets: Sequence[HasUnit]) -> tuple[Records, Array]:
    """The reports without the engine's notices, and for each its fee or something false."""
    if "fee" in (rows.dtype.names or ()):
        fees = rows["fee"].tolist()
        return rows, np.array([None if fee is None else f"{fee:f}" for fee in fees], object)
    is_report = rows["event"] < min(Notice)
    if is_report.all():
        return rows, np.zeros(len(rows), bool)
    places = np.flatnonzero(rows["event"] == Notice.FEE)
    notices = [FeeNotice.read(row) for row in rows[places]]
    units = {number: Grid(assets[number - 1].unit) for number in {n.asset for n in notices}}
    fees = np.full(len(rows), None)
    fees[places - 1] = [units[each.asset].text(each.fee) for each in notices]
    return rows[is_report], fees[is_report]
