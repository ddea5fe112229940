"""The flows that cost the engine more than they change, against a side of a million prices."""

import time
from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np

from loadtest.bench.flows import MID
from pricetime.engine import COMMAND, Action, Detail, OrderType, SelfTrade, Side, TimeInForce
from pricetime.engine.codes import Flag
from pricetime.engine.records import Records
from pricetime.protocol import messages as wire

INSTRUMENT = 2  # the bystander has the first
ROUND = 1000  # requests that a flood sends before it waits
LOTS = 10  # in each of the book's orders
EXPIRY_NS = 250_000_000

Round = list[Records | wire.Query]


@dataclass(frozen=True)
class Flood:
    what: str
    account: str
    next_round: Callable[[], Round]
    details: Collection[Detail] = ()  # that its reports may have
    in_auction: bool = False  # crossed from end to end, and watched on the feed


def orders(count: int, **fields: object) -> Records:
    commands = np.zeros(count, COMMAND)
    commands["instrument"], commands["id"], commands["qty"] = INSTRUMENT, np.arange(count) + 1, 1
    for name, values in fields.items():
        commands[name] = values
    return commands


def book(size: int) -> Records:
    return orders(size, side=Side.SELL, price=MID + 1 + np.arange(size), qty=LOTS)


def crossing(size: int) -> Records:
    return orders(1, id=0, price=MID + size, qty=LOTS * size)


def max_notional(size: int) -> int:
    """Only the book's last price takes a purchase of all of it over this."""
    return LOTS * size * (MID + size) - 1


def cheap() -> Flood:
    kills = orders(ROUND, price=1, tif=TimeInForce.FOK)
    return Flood("", "cheap", lambda: [kills], [Detail.KILLED])


def costly(size: int) -> list[Flood]:
    # Each reaches a little less far than the last, and is just too large for what it reaches.
    reach = size - np.arange(ROUND) % (size // 2)
    kills = orders(ROUND, price=MID + reach, qty=LOTS * reach + ROUND, tif=TimeInForce.FOK)
    careful_kills = kills.copy()
    careful_kills["stp"] = SelfTrade.CANCEL_MAKER
    too_dear = orders(ROUND, order_type=OrderType.MARKET, qty=LOTS * size + 1)
    one_side = orders(ROUND, action=Action.CANCEL_ALL, flags=Flag.ONE_SIDE, side=Side.BUY)
    one_book = orders(ROUND, action=Action.CANCEL_ALL, instrument=1)
    tops = [wire.GetDepth(1, INSTRUMENT, 1)] * ROUND
    killed, limited = [Detail.KILLED, Detail.REQUESTED], [Detail.NOTIONAL_LIMIT, Detail.REQUESTED]
    fired = [Detail.KILLED, Detail.MAKER, Detail.TAKER]
    floods = []
    for what, account, requests, details in (
        ("Market orders over `max_notional`", "limited", too_dear, limited),
        ("Fill-or-kills that just fail", "other", kills, killed),
        ("Fill-or-kills with self-trade prevention", "other", careful_kills, killed),
    ):
        floods.append(Flood(what, account, _always(requests), details))
        floods.append(Flood(_CHANGING, account, _always(_among_changes(requests)), details))
    changes = _among_changes(kills)[:3]
    asking = [part for _ in range(ROUND // 4) for part in (changes[:1], *tops[:1], changes[2:])]
    return [
        *floods,
        Flood("Cascades of fill-or-kill stops", "other", _always(_cascade(kills)), fired),
        Flood(_CHANGING, "other", _always(_cascade(kills, nibbling=True)), fired),
        Flood("Depth queries in a crossed auction", "other", _always(*tops), in_auction=True),
        Flood(_CHANGING, "other", _always(*asking), [Detail.REQUESTED], in_auction=True),
        Flood(
            "Queries for 1,000 levels",
            "other",
            _always(*[wire.GetDepth(1, INSTRUMENT, 1000)] * 100),
        ),
        Flood("Queries for all of the book's orders", "maker", _always(wire.GetOrders(1))),
        Flood("`cancel_all` of the owner's empty side", "maker", _always(one_side)),
        Flood("`cancel_all` of the owner's empty book", "maker", _always(one_book)),
        Flood("Orders with one expiry", "other", _expiring(), [Detail.EXPIRED, Detail.BAD_EXPIRY]),
    ]


_CHANGING = "The same, as the book changes"


def _always(*parts: Records | wire.Query) -> Callable[[], Round]:
    return lambda: list(parts)


def _among_changes(requests: Records) -> Records:
    """An offer comes and goes between them, so that no walk of the book holds for the next."""
    mixed = requests.copy()
    for first, action in ((0, Action.ADD), (2, Action.CANCEL)):
        mixed[first::4] = orders(1, id=ROUND + 1, action=action, side=Side.SELL, price=MID + 1)
    return mixed


def _cascade(kills: Records, *, nibbling: bool = False) -> Records:
    """A trade sets the last price low, the stops are laid, and a higher trade fires them all."""
    stops = kills.copy()
    if nibbling:
        stops[::2] = orders(ROUND, order_type=OrderType.MARKET)[::2]
    stops["stop"] = MID - 1
    low, high = (
        orders(2, id=[ROUND + 1, ROUND + 2], side=[Side.SELL, Side.BUY], price=price)
        for price in (MID - 2, MID - 1)
    )
    return np.concatenate([low, stops, high])


def _expiring() -> Callable[[], Round]:
    bids, random = orders(ROUND, price=1, tif=TimeInForce.GTD), np.random.default_rng(4)

    def next_round() -> Round:
        bids["id"] = random.integers(1 << 62, size=ROUND)
        bids["time_ns"] = (time.time_ns() // EXPIRY_NS + 2) * EXPIRY_NS
        return [bids]

    return next_round
