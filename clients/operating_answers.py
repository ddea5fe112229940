"""The answers to an operator's queries, put together from their parts."""

from collections.abc import Iterable
from dataclasses import dataclass

from pricetime.clients.answers import Gap, OpenOrder
from pricetime.clients.core.replies import Answer
from pricetime.clients.errors import ClientError
from pricetime.protocol.operating import AccountTrade, Balance, Fill, InstrumentStatus, Standing


@dataclass
class VenueStatus:
    time_ns: int
    halted: bool
    trouble: str | None  # what is wrong with its clock, if anything
    trades: int
    accounts: int
    connections: int
    instruments: list[InstrumentStatus]


@dataclass
class AccountOrder:
    account: str
    order: OpenOrder


class Balances(list[Balance]):
    """As they stood just after the asker's report `seq`."""

    def __init__(self, balances: Iterable[Balance], seq: int) -> None:
        super().__init__(balances)
        self.seq = seq


class Standings(list[Standing]):
    """The greatest profit first, counted in `asset`."""

    def __init__(self, standings: Iterable[Standing], asset: str, public: bool) -> None:
        super().__init__(standings)
        self.asset, self.public = asset, public


class Fills(list[Fill]):
    """Among the trades from `first` up to, but not including, `next`. If `more`, ask from there.

    `first` is above the trade that was asked for, if the venue no longer keeps that.
    """

    def __init__(self, fills: Iterable[Fill], first: int, next: int, more: bool) -> None:
        super().__init__(fills)
        self.first, self.next, self.more = first, next, more


class TradeCursor:
    """Gives each trade once, by asking for the one after the last that it gave."""

    def __init__(self, start: int) -> None:
        self.next = start
        self._venue = 0

    def read(self, answer: Answer) -> list[AccountTrade | Gap]:
        [part] = answer.parts
        if self._venue not in (0, part.venue):
            raise ClientError("session_lost", "the venue is another now, with other trades")
        gaps = [Gap(self.next, part.first)] if 0 < self.next < part.first else []
        self._venue, self.next = part.venue, part.first + len(part.trades)
        return [*gaps, *part.trades]


def read_status(answer: Answer) -> VenueStatus:
    part = answer.parts[0]
    instruments = [row for each in answer.parts for row in each.instruments]
    counts = part.trades, part.accounts, part.connections
    return VenueStatus(part.time_ns, part.halted, part.trouble, *counts, instruments)


def read_account_orders(answer: Answer) -> list[AccountOrder]:
    return [
        AccountOrder(part.account, OpenOrder(order, answer.directory.numbered(order.instrument)))
        for part in answer.parts
        for order in part.orders
    ]


def read_balances(answer: Answer) -> Balances:
    return Balances((row for part in answer.parts for row in part.balances), answer.seq)


def read_standings(answer: Answer) -> Standings:
    rows = (row for part in answer.parts for row in part.standings)
    return Standings(rows, answer.parts[0].asset, answer.parts[0].public)


def read_fills(answer: Answer) -> Fills:
    [part] = answer.parts
    return Fills(part.fills, part.first, part.next, part.more)
