"""The part of a snapshot that is rows of a table: named connections, and all that is money."""

from typing import Any

import numpy as np

from pricetime.engine.codes import Bound
from pricetime.engine.commands import AssetCommand, FeesCommand, FundCommand
from pricetime.engine.core import Core
from pricetime.engine.kernel import Market, restore_balance, restore_connection
from pricetime.engine.records import Records
from pricetime.engine.saved import SAVED_TABLES
from pricetime.engine.settings import check_whole


def capture_tables(market: Market) -> dict[str, bytes]:
    tables = {}
    for name, dtype in SAVED_TABLES.items():
        rows = _live_rows(market, name)
        if len(rows) and (name != "fundings" or market.funds.asset_count):
            saved = np.zeros(len(rows), dtype)
            _assign(saved, rows, dtype)
            tables[name] = saved.tobytes()
    return tables


def restore_tables(core: Core, tables: dict[str, bytes]) -> None:
    """All but the books' fundings. Records get the slots that they had, so their order holds."""
    market = core.market
    if unknown := tables.keys() - SAVED_TABLES.keys():
        raise ValueError(f"it has a table of no known kind: {min(unknown)!r}")
    assets = _saved_rows(tables, "assets")
    check_whole("the number of assets", len(assets), 0, Bound.ASSETS)
    for number, row in enumerate(assets, 1):
        core.process(
            AssetCommand(asset=number, **_values(row, "credit", "max_balance")).pack(), True
        )

    connections, balances = _saved_rows(tables, "connections"), _saved_rows(tables, "balances")
    if (connections["requests"] >> 55).any():
        raise ValueError("a connection's count of requests is out of range")
    for account, number in connections[["account", "number"]].tolist():
        restore_connection(market, account, number)
    for holder, asset in balances[["holder", "asset"]].tolist():
        restore_balance(market, holder, asset)
    transfers = _saved_rows(tables, "transfers")
    if not np.array_equal(transfers["holder"], _live_rows(market, "transfers")["holder"]):
        raise ValueError("its transfers and its balances have different holders")
    for name, rows in (
        ("connections", connections),
        ("balances", balances),
        ("transfers", transfers),
    ):
        _assign(_live_rows(market, name), rows, rows.dtype)


def restore_fundings(core: Core, tables: dict[str, bytes]) -> None:
    """Once the books are open."""
    fundings = _saved_rows(tables, "fundings")
    if len(fundings) not in (0, core.market.book_count):
        raise ValueError("its books and their fundings differ in number")
    for number, row in enumerate(fundings, 1):
        assets = _values(row, "base", "quote", "lot_units", "tick_value")
        fees = _values(row, "maker_rate", "taker_rate", "maker_per_lot", "taker_per_lot")
        if min(assets["base"], fees["taker_rate"]) < 0:
            raise ValueError(f"book {number} could not have its assets and fees")
        core.process(FundCommand(instrument=number, **assets).pack(), True)
        core.process(FeesCommand(instrument=number, **fees).pack(), True)


def _live_rows(market: Market, table: str) -> Records:
    pool, count = {
        "connections": ("connections", market.connections.count),
        "assets": ("assets", market.funds.asset_count),
        "fundings": ("books", market.book_count),
        "balances": ("balances", market.funds.holdings.count),
        "transfers": ("purses", market.funds.purses.count),
    }[table]
    return market.memory.array(pool)[1 : count + 1]


def _saved_rows(tables: dict[str, bytes], name: str) -> Records:
    data = tables.get(name, b"")
    if not isinstance(data, bytes) or len(data) % SAVED_TABLES[name].itemsize:
        raise ValueError(f"its {name} are not whole rows")
    return np.frombuffer(data, SAVED_TABLES[name])


def _assign(target: Records, source: Records, saved: np.dtype[np.void]) -> None:
    for name in saved.names or ():
        target[name] = source[name]


def _values(row: Any, *names: str) -> dict[str, int]:
    return {name: int.from_bytes(row[name].tobytes(), "little", signed=True) for name in names}
