"""Carries out the shell's commands, and prints each report as it comes."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from itertools import count
from typing import Any

from pricetime.clients import (
    Client,
    ClientError,
    Feed,
    Gap,
    OpenOrder,
    Outcome,
    Report,
    Trade,
    shortfall,
)
from pricetime.clients.requests import MARKET
from pricetime.clients.shell import display
from pricetime.clients.shell.grammar import Mistake, parse

ROWS = 10
MAX_TRADES = 1000  # already more than a screen can show
FEED_TIMEOUT_S = 5.0
NO_FUNDS = "no_funds"


def latest_trades(feed: Feed, most: int) -> list[Trade]:
    end = feed.first_new_trade
    trades: list[Trade] = []
    if end > 1 and most:
        feed.subscribe_trades(max(1, end - most))
        for event in feed.events(FEED_TIMEOUT_S):
            if isinstance(event, Trade):
                trades.append(event)
                if event.number >= end - 1:
                    break
    return trades


class Desk:
    def __init__(self, client: Client, trades: Callable[[int], list[Trade]]) -> None:
        self.client = client
        self.symbol = next(iter(client.instruments), "")
        self.open_ids = {order.id for order in client.open_orders()}
        self.failure: Exception | None = None
        self._trades = trades
        self._ids = count(1)  # the client's own ids are too long to type
        self._shown = threading.Condition()
        self._shown_seq = 0
        self._own_ids: set[int] = set()  # open orders that this shell entered or changed
        self._shows_all = True

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Prints reports and transfers until the block ends, and then closes the client."""
        shows = self._show_reports, self._show_transfers
        watchers = [
            threading.Thread(target=self._watch, args=[show], daemon=True) for show in shows
        ]
        for watcher in watchers:
            watcher.start()
        try:
            yield
        finally:
            self.client.close()
            for watcher in watchers:
                watcher.join()
        if self.failure:
            raise self.failure

    def execute(self, line: str) -> bool:
        """Says whether to go on. Raises `ValueError` with a hint if the line is a mistake."""
        if command := parse(line, self.client.instruments):
            if command.name == "quit":
                return False
            try:
                text = self._carry_out(command.name, command.values)
            except ClientError as error:
                if not self.client.connected:
                    raise
                raise Mistake(error.text) from None  # only this query was refused
            if text:
                with self._shown:
                    print(text, flush=True)
        return True

    def _carry_out(self, name: str, values: dict[str, Any]) -> str:
        client, symbol = self.client, values.get("symbol", self.symbol)
        match name:
            case "buy" | "sell":
                if "expire_s" in values:
                    values["expire_ns"] = time.time_ns() + values.pop("expire_s") * 10**9
                return self._enter(name, values | {"symbol": symbol})
            case "cancel" if "id" not in values:
                return self._settled(client.cancel_all(**values), "no orders to cancel")
            case "cancel":
                return self._settled(client.cancel(**values))
            case "modify" | "reduce":
                order = client.order(values["id"]).order
                values.setdefault("symbol", order.symbol if order else symbol)
                outcome = getattr(client, name)(**values)
                if order and outcome.reason == NO_FUNDS:
                    self._settled(outcome)
                    return self._shortfall_of_change(order, values)
                return self._confirmed(outcome)
            case "halt" | "auction" | "resume":
                outcome = getattr(client, name)(symbol)
                self._settled(outcome)
                return "" if outcome.reason else f"{symbol}: {client.depth(symbol, 1).phase}"
            case "orders":
                return display.orders(client.open_orders())
            case "balances":
                return "\n".join([display.balances(client.balances()), *self._profit()])
            case "standings":
                standings = client.standings(**values)
                return display.standings(standings, standings.asset)
            case "reports":
                self._shows_all = values["scope"] == "all"
                return ""
            case "book":
                return display.book(client.depth(symbol, values.get("count", ROWS)))
            case "trades":
                if values.get("count", ROWS) not in range(1, MAX_TRADES + 1):
                    raise Mistake(f"the count must be from 1 to {MAX_TRADES}")
                return display.trades(self._trades(values.get("count", ROWS)))
            case "instruments":
                return display.instruments(client.instruments.values())
            case "use":
                self.symbol = symbol
                return ""
            case _:
                return display.manual(**values)

    def _enter(self, side: str, values: dict[str, Any]) -> str:
        while True:
            id = values["id"] if "id" in values else self._free_id()
            outcome = getattr(self.client, side)(**values | {"id": id})
            # Another connection of the account may just have taken the same id.
            if "id" in values or outcome.reason != "duplicate_id":
                break
        if outcome.reason == NO_FUNDS:
            self._settled(outcome)
            price = None if values["price"] == MARKET else Decimal(values["price"])
            return self._shortfall(values["symbol"], side, Decimal(values["qty"]), price)
        return self._confirmed(outcome) if "stop" in values else self._settled(outcome)

    def _free_id(self) -> int:
        return next(id for id in self._ids if id not in self.open_ids)

    def _shortfall_of_change(self, order: OpenOrder, values: dict[str, Any]) -> str:
        qty, price = shortfall.after_change(order, *map(values.get, ("qty", "total_qty", "price")))
        return self._shortfall(order.symbol, order.side, qty, price, order)

    def _shortfall(
        self,
        symbol: str,
        side: str,
        qty: Decimal,
        price: Decimal | None,
        replaces: OpenOrder | None = None,
    ) -> str:
        client = self.client
        lot, terms = client.instruments[symbol].lot, client.terms(symbol)
        return " " * 11 + shortfall.explain(
            side, qty, price, lot, terms, client.balances(), replaces
        )

    def _profit(self) -> list[str]:
        """In the quote asset of the instrument in use, if it has one."""
        if not self.symbol or not (asset := self.client.terms(self.symbol).get("quote")):
            return []
        try:
            standings = self.client.standings(asset)
        except ClientError as refusal:
            if refusal.reason != "not_permitted":
                raise
            standings = self.client.standings()  # public ones are in one asset only
        own = [row for row in standings if row.account == self.client.account]
        return [display.profit(row, standings.asset) for row in own]

    def _confirmed(self, outcome: Outcome) -> str:
        """Like `_settled`, for an order that may be a waiting stop."""
        self._settled(outcome)
        if outcome.status != "open" or outcome.id is None:
            return ""
        return display.waiting(self.client.order(outcome.id).order)

    def _settled(self, outcome: Outcome, if_silent: str = "") -> str:
        """Waits until the outcome's reports are printed, so that output keeps its order."""
        if not (reports := outcome.reports):
            return if_silent
        with self._shown:
            self._shown.wait_for(lambda: self._shown_seq >= reports[-1].seq or self.failure)
        if self.failure:
            raise self.failure
        return ""

    def _watch(self, show: Callable[[], None]) -> None:
        try:
            show()
        except (ClientError, OSError, UnicodeError) as failure:
            with self._shown:
                self.failure = failure
                self._shown.notify_all()

    def _show_reports(self) -> None:
        for report in self.client.reports():
            with self._shown:
                if isinstance(report, Gap) or self._follow(report) or self._shows_all:
                    print(display.report(report), flush=True)
                self._shown_seq = report.next - 1 if isinstance(report, Gap) else report.seq
                self._shown.notify_all()

    def _show_transfers(self) -> None:
        for transfer in self.client.transfers():
            with self._shown:
                print(display.transfer(transfer), flush=True)

    def _follow(self, report: Report) -> bool:
        """Keeps the open ids, and says whether the report is this shell's own."""
        is_own = bool(report.request) or report.id in self._own_ids
        if report.event != "rejected":
            (self.open_ids.add if report.leaves else self.open_ids.discard)(report.id)
            (self._own_ids.add if report.leaves and is_own else self._own_ids.discard)(report.id)
        return is_own
