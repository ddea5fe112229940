"""How long a bystander on another instrument waits while one account floods the venue."""

import multiprocessing
import socket
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack
from typing import Any

import numpy as np

from loadtest.bench import bots, compiled, floods, money, servers
from loadtest.bench.driver import await_message, connect
from loadtest.bench.floods import Flood, Round
from loadtest.bench.results import Plan, Result, duration, verify
from pricetime.engine import REPORT, Action, Detail
from pricetime.engine.codes import Channel
from pricetime.protocol import messages as wire
from pricetime.protocol.framing import (
    MAX_PACKED_RECORDS,
    MAX_SERVER_FRAME_BYTES,
    FrameReader,
    frame,
    login_frame,
)

_forking = multiprocessing.get_context("fork")


class Account:
    """Sends a round of requests and queries, and waits for all of its answers."""

    def __init__(self, connection: socket.socket, name: str) -> None:
        self._connection = connection
        self._reader: FrameReader[Any] = FrameReader(wire.FromOrderPort, MAX_SERVER_FRAME_BYTES)
        connection.sendall(login_frame(wire.Login(wire.VERSION, name)))
        await_message(connection, wire.Welcome)
        self._sent = self._done = self._seq = 0
        self.answers = _forking.RawValue("q")  # so far, for the process that forked a flood

    def ask(self, parts: Round, details: Collection[Detail] = ()) -> None:
        messages, queries = [wire.Ack(self._seq)], 0
        for part in parts:
            if isinstance(part, np.ndarray):
                messages.append(wire.Packed(self._sent + 1, part.tobytes()))
                self._sent += len(part)
            else:
                messages.append(part)
                queries += 1
        self._connection.sendall(frame(messages))
        while queries or self._done < self._sent:
            for message in self._receive():
                queries -= self._take(message, details)

    def _receive(self) -> list[Any]:
        while (messages := self._reader.read()) is None:
            verify(data := self._connection.recv(1 << 20), "a flood's connection ended")
            self._reader.receive(data)
        return messages

    def _take(self, message: Any, details: Collection[Detail]) -> bool:
        """Says whether it ends the answer to a query."""
        kind = type(message)
        if kind is wire.PackedReports:
            got = np.frombuffer(message.records, REPORT)["detail"]
            strange = set(np.flatnonzero(np.bincount(got)).tolist()) - {Detail.NONE, *details}
            verify(not strange, f"a flood got reports with the details {strange}")
            self._seq = message.seq + len(got) - 1
        elif kind is wire.Done:
            self._done = message.request
        elif kind is wire.Depth:
            verify(message.asks, "the depth is empty")
        elif kind not in (wire.OpenOrder, wire.OrdersEnd):
            verify(kind is wire.Heartbeat, f"a flood got {message}")
            return False
        self.answers.value += 1
        return kind in (wire.Depth, wire.OrdersEnd)


def bystander(kind: Callable[[int], Iterator[Flood]], plan: Plan) -> Iterator[Result]:
    size = plan.size(1_000_000)
    for flood in kind(size):
        cheap_s, costly_s = _waits(plan, size, flood)
        ratio = costly_s.mean() / cheap_s.mean()
        yield Result(flood.what, _summary(costly_s), f"cheap flood: {_summary(cheap_s)}", ratio)


def _summary(waits_s: Any) -> str:
    return f"{duration(waits_s.mean())}, at most {duration(waits_s.max())}"


def _waits(plan: Plan, size: int, flood: Flood) -> tuple[Any, Any]:
    """Under the cheap flood and then this one, on a new venue: a flood may leave work behind."""
    with (
        servers.venue(plan.folder, *bots.UNSYNCED, **_settings(size, flood)) as server,
        ExitStack() as stack,
    ):
        accounts = {
            name: Account(connect(stack, server.port), name)
            for name in {"maker", "cheap", flood.account}
        }
        book = floods.book(size, one_price=flood.one_price)
        for first in range(0, size, MAX_PACKED_RECORDS):
            accounts["maker"].ask([book[first : first + MAX_PACKED_RECORDS]])
        [bot] = bots.log_in(stack, server.port, 1, bots.script_for(plan.seconds, 1))
        cheap_s = _under(plan, bot, accounts["cheap"], floods.cheap())
        if flood.in_auction:
            accounts["maker"].ask([floods.orders(1, action=Action.AUCTION), floods.crossing(size)])
            quotes = wire.SubscribeBook(floods.INSTRUMENT, Channel.QUOTES)
            feed = connect(stack, server.feed_port)
            feed.sendall(frame([wire.FeedLogin(wire.VERSION), quotes]))
            await_message(feed, wire.BookReady)
        return cheap_s, _under(plan, bot, accounts[flood.account], flood)


def _settings(size: int, flood: Flood) -> dict[str, Any]:
    limit = f"max_notional = {floods.max_notional(size)}"
    terms, assets = "max_orders = 2_000_000", ""
    if flood.funded:
        limit = f"opening.USD = {floods.worth(size)}"
        terms, assets = f"{terms}\n{money.TERMS}", money.ASSETS
    keys = {"limited": limit, "maker": "operator = true", "cheap": "", "other": "", "bot0": ""}
    accounts = "".join(f'[[accounts]]\nname = "{name}"\n{keys[name]}\n' for name in keys)
    return {"instruments": 2, "terms": terms, "tables": assets + accounts}


def _under(plan: Plan, bot: Any, account: Account, flood: Flood) -> Any:
    """The flood has a process of its own, so that reading its answers delays no round trip."""

    def pour() -> None:
        while True:
            account.ask(flood.next_round(), flood.details)

    drive, before = compiled.generator().drive, account.answers.value
    process = _forking.Process(target=pour)
    process.start()
    try:
        waits_ns = drive([bot], [], plan.seconds / 2)
        while account.answers.value == before and process.is_alive():
            waits_ns += (more := drive([bot], [], plan.seconds / 20))
            verify(more, "a flood was never answered")
        verify(process.is_alive(), "a flood ended")
    finally:
        process.kill()
        process.join()
    return np.array(waits_ns) / 1e9
