"""Carries out the shell's commands, and prints each report as it comes."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count
from typing import Any

from pricetime.clients import Client, ClientError, Feed, Gap, Outcome, Trade
from pricetime.clients.shell import display
from pricetime.clients.shell.grammar import Mistake, parse

ROWS = 10
MAX_TRADES = 1000  # already more than a screen can show
FEED_TIMEOUT_S = 5.0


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

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Prints reports until the block ends, and then closes the client."""
        watcher = threading.Thread(target=self._watch, daemon=True)
        watcher.start()
        try:
            yield
        finally:
            self.client.close()
            watcher.join()
        if self.failure:
            raise self.failure

    def execute(self, line: str) -> bool:
        """Says whether to go on. Raises `ValueError` with a hint if the line is a mistake."""
        if command := parse(line, self.client.instruments):
            if command.name == "quit":
                return False
            if text := self._carry_out(command.name, command.values):
                with self._shown:
                    print(text, flush=True)
        return True

    def _carry_out(self, name: str, values: dict[str, Any]) -> str:
        client, symbol = self.client, values.get("symbol", self.symbol)
        match name:
            case "buy" | "sell":
                if "expire_s" in values:
                    values["expire_ns"] = time.time_ns() + values.pop("expire_s") * 10**9
                return self._enter(getattr(client, name), values | {"symbol": symbol})
            case "cancel" if "id" not in values:
                return self._settled(client.cancel_all(**values), "no orders to cancel")
            case "cancel":
                return self._settled(client.cancel(**values))
            case "modify" | "reduce":
                order = client.order(values["id"]).order
                values.setdefault("symbol", order.symbol if order else symbol)
                return self._confirmed(getattr(client, name)(**values))
            case "halt" | "auction" | "resume":
                outcome = getattr(client, name)(symbol)
                self._settled(outcome)
                return "" if outcome.reason else f"{symbol}: {client.depth(symbol, 1).phase}"
            case "orders":
                return display.orders(client.open_orders())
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

    def _enter(self, send: Callable[..., Outcome], values: dict[str, Any]) -> str:
        if "id" not in values:
            values["id"] = next(id for id in self._ids if id not in self.open_ids)
        outcome = send(**values)
        return self._confirmed(outcome) if "stop" in values else self._settled(outcome)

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

    def _watch(self) -> None:
        try:
            for report in self.client.reports():
                with self._shown:
                    print(display.report(report), flush=True)
                    if isinstance(report, Gap):
                        self._shown_seq = report.next - 1
                    else:
                        self._shown_seq = report.seq
                        if report.event != "rejected":
                            (self.open_ids.add if report.leaves else self.open_ids.discard)(
                                report.id
                            )
                    self._shown.notify_all()
        except (ClientError, OSError, UnicodeError) as failure:
            with self._shown:
                self.failure = failure
                self._shown.notify_all()
