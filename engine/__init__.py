"""The matching engine as a library, for simulators and backtests. See `docs/embedding.md`."""

from pricetime.engine.book import LimitOrderBook
from pricetime.engine.codes import (
    Action,
    AuctionTie,
    Detail,
    Event,
    Flag,
    IcebergEntry,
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
    "AuctionTie",
    "BookConfig",
    "Depth",
    "Detail",
    "Event",
    "ExecutionReceipt",
    "Flag",
    "IcebergEntry",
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
