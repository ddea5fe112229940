"""Clients for a pricetime venue. `docs/clients.md` is the manual."""

from pricetime.clients.answers import (
    Depth,
    Gap,
    OpenOrder,
    OpenOrders,
    OrderState,
    Outcome,
    Report,
    Transfer,
)
from pricetime.clients.asynchronous import AsyncClient, AsyncFeed, AsyncPending
from pricetime.clients.blocking import Client, Feed, Pending
from pricetime.clients.book import LocalBook, ShownOrder
from pricetime.clients.endpoints import temporary_name
from pricetime.clients.errors import ClientError
from pricetime.clients.events import (
    BookReady,
    BookStale,
    BookStart,
    BookStatus,
    FeedEvent,
    LevelUpdate,
    OrderUpdate,
    Quote,
    Trade,
)
from pricetime.clients.operating_answers import (
    AccountOrder,
    Balances,
    Fills,
    Standings,
    VenueStatus,
)
from pricetime.clients.places import Place
from pricetime.clients.requests import OrderOptions
from pricetime.clients.views import Level
from pricetime.engine.records import COMMAND, REPORT
from pricetime.protocol.operating import (
    AccountStatus,
    AccountTrade,
    Balance,
    Fill,
    InstrumentStatus,
    Standing,
)

__all__ = [
    "COMMAND",
    "REPORT",
    "AccountOrder",
    "AccountStatus",
    "AccountTrade",
    "AsyncClient",
    "AsyncFeed",
    "AsyncPending",
    "Balance",
    "Balances",
    "BookReady",
    "BookStale",
    "BookStart",
    "BookStatus",
    "Client",
    "ClientError",
    "Depth",
    "Feed",
    "FeedEvent",
    "Fill",
    "Fills",
    "Gap",
    "InstrumentStatus",
    "Level",
    "LevelUpdate",
    "LocalBook",
    "OpenOrder",
    "OpenOrders",
    "OrderOptions",
    "OrderState",
    "OrderUpdate",
    "Outcome",
    "Pending",
    "Place",
    "Quote",
    "Report",
    "ShownOrder",
    "Standing",
    "Standings",
    "Trade",
    "Transfer",
    "VenueStatus",
    "temporary_name",
]
