"""The flows that cost the engine more than they change, against a side of a million prices."""

import time
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass

import numpy as np

from loadtest.bench.flows import MID
from pricetime.engine import COMMAND, Action, Detail, OrderType, SelfTrade, Side, TimeInForce
from pricetime.engine.codes import Flag
from pricetime.engine.records import Records
from pricetime.protocol import messages as wire

INSTRUMENT = 2  # the bystander has the first
ROUND = 1000  # requests that a flood sends before it waits
FIRST_ID = 1 << 32  # of the book's orders
LOTS = 10  # in each of the book's orders
EXPIRY_NS = 250_000_000
_CHANGING = "The same, as the book changes"

Round = list[Records | wire.Query]


@dataclass(frozen=True)
class Flood:
    what: str
    account: str
    next_round: Callable[[], Round]
    details: Collection[Detail] = ()  # that its reports may have
    in_auction: bool = False  # crossed from end to end, and watched on the feed
    one_price: bool = False  # for the whole book
    funded: bool = False


def orders(count: int, **fields: object) -> Records:
    commands = np.zeros(count, COMMAND)
    commands["instrument"], commands["id"], commands["qty"] = INSTRUMENT, np.arange(count) + 1, 1
    for name, values in fields.items():
        commands[name] = values
    return commands


def book(size: int, *, one_price: bool) -> Records:
    prices = MID + 1 + np.arange(size) * (not one_price)
    return orders(size, id=FIRST_ID + np.arange(size), side=Side.SELL, price=prices, qty=LOTS)


def crossing(size: int) -> Records:
    return orders(1, id=0, price=MID + size, qty=LOTS * size)


def max_notional(size: int) -> int:
    """Only the book's last price takes a purchase of all of it over this."""
    return LOTS * size * (MID + size) - 1


def worth(size: int) -> int:
    """Of the whole book, without the fees on it."""
    return LOTS * (size * MID + size * (size + 1) // 2)


def cheap() -> Flood:
    kills = orders(ROUND, price=1, tif=TimeInForce.FOK)
    return Flood("", "cheap", lambda: [kills], [Detail.KILLED])


def searches(size: int) -> Iterator[Flood]:
    """Orders that look through the book, and then do nothing."""
    too_dear = orders(ROUND, order_type=OrderType.MARKET, qty=LOTS * size + 1)
    careful = _kills(size, stp=SelfTrade.CANCEL_MAKER)
    for what, account, requests, detail in (
        ("Market orders over `max_notional`", "limited", too_dear, Detail.NOTIONAL_LIMIT),
        ("Fill-or-kills that just fail", "other", _kills(size), Detail.KILLED),
        ("Fill-or-kills that would meet only their owner", "maker", careful, Detail.KILLED),
    ):
        yield Flood(what, account, _always(requests), [detail])
        changing = _always(_among_changes(requests))
        yield Flood(_CHANGING, account, changing, [detail, Detail.REQUESTED])


def rarer_searches(size: int) -> Iterator[Flood]:
    """Each with a change to the book between one and the next."""
    details = [Detail.KILLED, Detail.REQUESTED]
    whole = orders(ROUND, order_type=OrderType.MARKET, qty=LOTS * size, tif=TimeInForce.FOK)
    what = "Fill-or-kills that their funds just fail"
    yield Flood(what, "limited", _always(_among_changes(whole)), details, funded=True)
    behind = orders(ROUND, price=MID + 1, qty=LOTS * size + 1, tif=TimeInForce.FOK)
    behind["stp"] = SelfTrade.CANCEL_TAKER
    what = "Fill-or-kills that meet their owner at the end of one long queue"
    yield Flood(what, "other", _always(_among_changes(behind)), details, one_price=True)


def cascades(size: int) -> Iterator[Flood]:
    details = [Detail.KILLED, Detail.MAKER, Detail.TAKER]
    for what, nibbling in (("Cascades of fill-or-kill stops", False), (_CHANGING, True)):
        yield Flood(what, "other", _always(_cascade(_kills(size), nibbling=nibbling)), details)


def queries(size: int) -> Iterator[Flood]:
    top, deep = (wire.GetDepth(1, INSTRUMENT, levels) for levels in (1, 1000))
    add, _, cancel, _ = np.split(_among_changes(orders(4)), 4)
    steady, changing = _always(*[top] * ROUND), _always(*[add, top, cancel, top] * (ROUND // 4))
    yield Flood("Depth queries in a crossed auction", "other", steady, in_auction=True)
    yield Flood(_CHANGING, "other", changing, [Detail.REQUESTED], in_auction=True)
    yield Flood("Queries for 1,000 levels", "other", _always(*[deep] * 100))
    yield Flood("Queries for all of the book's orders", "maker", _always(wire.GetOrders(1)))


def cancels(size: int) -> Iterator[Flood]:
    one_side = orders(ROUND, action=Action.CANCEL_ALL, flags=Flag.ONE_SIDE, side=Side.BUY)
    one_book = orders(ROUND, action=Action.CANCEL_ALL, instrument=1)
    yield Flood("`cancel_all` of the owner's empty side", "maker", _always(one_side))
    yield Flood("`cancel_all` of the owner's empty book", "maker", _always(one_book))
    details = [Detail.EXPIRED, Detail.BAD_EXPIRY]
    yield Flood("Orders with one expiry", "other", _expiring(), details)


KINDS = (searches, rarer_searches, cascades, queries, cancels)


def _kills(size: int, **fields: object) -> Records:
    """Each reaches a little less far than the last, and is just too large for what it reaches."""
    reach = size - np.arange(ROUND) % (size // 2)
    return orders(ROUND, price=MID + reach, qty=LOTS * reach + ROUND, tif=TimeInForce.FOK, **fields)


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
