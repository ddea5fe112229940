"""The words in an order file's cells, ours and other people's, and what each row asks for."""

from collections.abc import Mapping
from enum import IntEnum
from functools import partial

import numpy as np

from pricetime.cli.files.cells import read_code
from pricetime.cli.files.rows import RowError, Rows
from pricetime.engine.codes import Action, OrderType, SelfTrade, Side, TimeInForce, Trigger

ON_ORDER = (Action.ADD, Action.CANCEL, Action.MODIFY, Action.REDUCE)
ON_ACCOUNT = (Action.CANCEL_ACCOUNT, Action.DISABLE, Action.ENABLE)
TRANSFERS = (Action.DEPOSIT, Action.WITHDRAW)
# The actions that need each cell, whatever the rest of the file is like.
NEEDED_BY = {
    "account": (*ON_ACCOUNT, *TRANSFERS),
    "id": (Action.CANCEL, Action.MODIFY, Action.REDUCE, *TRANSFERS),
    "symbol": (Action.SETTLE,),
    "price": (Action.SETTLE,),
    "asset": TRANSFERS,
    "amount": TRANSFERS,
    "side": (Action.ADD,),
    "qty": (Action.ADD, Action.REDUCE),
    "time": (Action.TIME,),
}

# Other cells that an action has no use for are passed over. These would mislead.
ONLY_FOR = {"total_qty": (Action.MODIFY,), "asset": TRANSFERS, "amount": TRANSFERS}


def _codes(enum: type[IntEnum]) -> dict[str, int]:
    return {code.name.lower(): code.value for code in enum}


_YES_OR_NO = {"true": 1, "false": 0, "yes": 1, "no": 0, "1": 1, "0": 0}
CODES: dict[str, Mapping[str, int]] = {
    "side": _codes(Side),
    "is_buy": {word: Side.BUY if yes else Side.SELL for word, yes in _YES_OR_NO.items()},
    "tif": _codes(TimeInForce),
    "trigger": _codes(Trigger),
    "stp": _codes(SelfTrade),
    "post_only": _YES_OR_NO,
}

# What a word in the `action` or the `type` column says of its row. Files mix the two freely.
_SAYS: dict[str, Mapping[str, int]] = {
    **{word: {"action": code} for word, code in _codes(Action).items()},
    **{word: {"order_type": code} for word, code in _codes(OrderType).items()},
    **{word: {"side": code} for word, code in _codes(Side).items()},
    **{word: {"tif": CODES["tif"][word]} for word in ("ioc", "fok")},
}
KINDS = {word: number for number, word in enumerate(_SAYS, 1)}
_SAID = {
    term: np.array([-1, *(says.get(term, -1) for says in _SAYS.values())])
    for term in ("action", "order_type", "side", "tif")
}


def read_words(rows: Rows) -> None:
    """Gives every row an `action`, and whatever else its words say."""
    for name, codes in CODES.items():
        if name in rows.columns:
            values = rows.read(name, partial(read_code, codes))
            rows.give("side" if name == "is_buy" else name, values, rows.filled(name))
    if "action" in rows.columns:
        _read_kinds(rows, "action")
        if not rows.filled("action").all():
            raise RowError("is empty", "action")
    if "type" in rows.columns:
        _read_kinds(rows, "type")
    rows.values.setdefault("action", np.full(rows.count, Action.ADD))


def _read_kinds(rows: Rows, column: str) -> None:
    kinds = rows.read(column, partial(read_code, KINDS))
    present = np.flatnonzero(np.bincount(kinds))
    for term, table in _SAID.items():
        if table[present].max() >= 0:
            values = table.take(kinds)
            said = values >= 0
            before = rows.filled(term) & (term in rows.values)
            if (said & before & (values != rows.value(term))).any():
                raise RowError(f"contradicts the row's {term.replace('_', ' ')}", column)
            rows.give(term, np.where(said, values, rows.value(term)), said | rows.filled(term))
    if column == "action":  # a word for a kind of order is an add, whatever `type` says
        rows.values.setdefault("action", np.full(rows.count, Action.ADD))
