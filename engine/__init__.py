"""The matching engine as a library, for simulators and backtests. See `docs/embedding.md`."""

from pricetime.engine.book import LimitOrderBook
from pricetime.engine.codes import (
    Action,
    Detail,
    Event,
    Flag,
    OrderType,
    Phase,
    SelfTrade,
    Side,
    TimeInForce,
    Trigger,
)
from pricetime.engine.receipts import ExecutionReceipt, RingBuffer
from pricetime.engine.records import COMMAND, REPORT
from pricetime.engine.results import OrderResult
from pricetime.engine.settings import AccountLimits, BookConfig
from pricetime.engine.venue import Venue
from pricetime.engine.views import Depth, OpenOrder

__all__ = [
    "COMMAND",
    "REPORT",
    "AccountLimits",
    "Action",
    "BookConfig",
    "Depth",
    "Detail",
    "Event",
    "ExecutionReceipt",
    "Flag",
    "LimitOrderBook",
    "OpenOrder",
    "OrderResult",
    "OrderType",
    "Phase",
    "RingBuffer",
    "SelfTrade",
    "Side",
    "TimeInForce",
    "Trigger",
    "Venue",
]
