"""Clients for a pricetime venue. `docs/clients.md` is the manual."""

from pricetime.clients.answers import Depth, Gap, OpenOrder, OpenOrders, OrderState, Outcome, Report
from pricetime.clients.asynchronous import AsyncClient, AsyncFeed, AsyncPending
from pricetime.clients.blocking import Client, Feed, Pending
from pricetime.clients.book import LocalBook, ShownOrder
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
from pricetime.clients.requests import OrderOptions
from pricetime.clients.views import Level
from pricetime.engine.records import COMMAND, REPORT

__all__ = [
    "COMMAND",
    "REPORT",
    "AsyncClient",
    "AsyncFeed",
    "AsyncPending",
    "BookReady",
    "BookStale",
    "BookStart",
    "BookStatus",
    "Client",
    "ClientError",
    "Depth",
    "Feed",
    "FeedEvent",
    "Gap",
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
    "Quote",
    "Report",
    "ShownOrder",
    "Trade",
]
