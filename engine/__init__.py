"""The matching engine as a library, for simulators and backtests. See `docs/embedding.md`."""

from pricetime.engine.accounting import Balance, Refused
from pricetime.engine.assets import Asset
from pricetime.engine.book import LimitOrderBook
from pricetime.engine.codes import (
    FEE_ACCOUNT,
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
from pricetime.engine.funding import Funding
from pricetime.engine.receipts import ExecutionReceipt, RingBuffer
from pricetime.engine.records import COMMAND, REPORT
from pricetime.engine.results import OrderResult
from pricetime.engine.settings import AccountLimits, BookConfig
from pricetime.engine.venue import Venue
from pricetime.engine.views import Depth, OpenOrder

__all__ = [
    "COMMAND",
    "FEE_ACCOUNT",
    "REPORT",
    "AccountLimits",
    "Action",
    "Asset",
    "AuctionTie",
    "Balance",
    "BookConfig",
    "Depth",
    "Detail",
    "Event",
    "ExecutionReceipt",
    "Flag",
    "Funding",
    "IcebergEntry",
    "LimitOrderBook",
    "OpenOrder",
    "OrderResult",
    "OrderType",
    "Phase",
    "Refused",
    "RingBuffer",
    "SelfTrade",
    "Side",
    "TimeInForce",
    "Trigger",
    "Venue",
]
