"""Seeded random order flow, on venues chosen to make the rare cases common."""

import random
from dataclasses import dataclass, field
from decimal import Decimal

from pricetime.engine import (
    AccountLimits,
    Action,
    BookConfig,
    Flag,
    OrderType,
    SelfTrade,
    TimeInForce,
    Venue,
)
from pricetime.engine.codes import FEE_ACCOUNT, MAX_PRICE, MAX_QTY
from pricetime.engine.funding import (
    Asset,
    Funding,
)
from tests.engine.model import Command

ACCOUNTS = (0, 1, 2, 65_535)
IDS = (*range(24), 2**32, 2**63, 2**64 - 1)
EDGES = (0, 1, -1, 2, 7, MAX_QTY, MAX_QTY + 1, -MAX_PRICE - 1, 2**63 - 1, -(2**63))


@dataclass
class Scene:
    books: list[BookConfig]
    prices: list[int] = field(default_factory=lambda: list(range(95, 106)))
    quantities: list[int] = field(default_factory=lambda: [1, 2, 3, 5, 8, 13, 30])
    capacity: int = 100
    limits: dict[int, AccountLimits] = field(default_factory=dict)
    calm: float = 0.8  # the share of phase changes that are resumes
    assets: list[Asset] = field(default_factory=list)
    fundings: dict[int, Funding] = field(default_factory=dict)  # by instrument
    credits: dict[tuple[int, int], dict] = field(default_factory=dict)  # by account and asset
    amounts: list[int] = field(default_factory=list)  # of transfers, in units

    def build(self, kind=Venue):
        return self.set_up(kind(self.capacity))

    def set_up(self, venue):
        if isinstance(venue, Venue):
            self.list_with_money(venue)
        else:
            for config in self.books:
                venue.add_instrument(config)
            venue.fund(self)
        for account, limits in self.limits.items():
            venue.limit_account(account, limits)
        return venue

    def list_with_money(self, venue):
        for asset in self.assets:
            venue.add_asset(asset)
        for number, config in enumerate(self.books, 1):
            venue.add_instrument(config, self.fundings.get(number))
        for (account, asset), own in self.credits.items():
            venue.set_credit(account, asset, **own)
        for account in ACCOUNTS:
            venue.open_account(account)


ANY_PRICE = BookConfig(min_price_tick=-MAX_PRICE)
ABOVE_ZERO = BookConfig(min_price_tick=1)
FAR_APART = sorted(
    {sign * (64**n + step) for sign in (1, -1) for n in range(10) for step in (-1, 0)}
    | {MAX_PRICE, -MAX_PRICE}
)
SCENES = {
    "one book": Scene([BookConfig()]),
    "three books": Scene([BookConfig()] * 3, prices=list(range(61, 68))),
    "small pools": Scene([BookConfig(4, level_queue_capacity=2), BookConfig(3)], capacity=10),
    "around zero": Scene([ANY_PRICE], prices=list(range(-4, 5))),
    "far apart": Scene([ANY_PRICE] * 2, prices=FAR_APART),
    "huge quantities": Scene(
        [BookConfig()], prices=[7, 8], quantities=[MAX_QTY, MAX_QTY - 1, MAX_QTY // 2], calm=0.25
    ),
    "breakers": Scene(
        [
            BookConfig(band_bps=200, auction_ns=4),
            BookConfig(band_bps=1, reference_tick=100, auction_ns=9),
        ]
    ),
    "breakers far apart": Scene(
        [BookConfig(min_price_tick=-MAX_PRICE, band_bps=1_000_000, auction_ns=3)], prices=FAR_APART
    ),
    "other venues' rules": Scene(
        [BookConfig(iceberg_entry="carry", auction_tie="reference", reference_tick=101)] * 2,
        prices=list(range(90, 111, 4)),
        calm=0.6,
    ),
    "an exchange": Scene(
        [BookConfig(min_price_tick=50, band_bps=400, auction_ns=4), ABOVE_ZERO, BookConfig()],
        assets=[Asset("0.01", opening=2500), Asset("0.1", opening=30), Asset(opening=20)],
        fundings={
            1: Funding(base=2, quote=1, maker_fee_bps="-1.5", taker_fee_bps=7, taker_fee_per_lot=1),
            2: Funding(base=3, quote=1, maker_fee_bps=33, maker_fee_per_lot="0.02"),
        },
        amounts=[1, 7, 25, 333, 40_000, 150_000],
    ),
    "a competition": Scene(
        [ABOVE_ZERO],
        assets=[Asset(credit=3000), Asset(credit=40, max_balance=40)],
        fundings={1: Funding(base=2, quote=1, taker_fee_bps=100)},
        credits={
            (1, 1): {"credit": "unlimited"},
            (1, 2): {"credit": "unlimited", "max_balance": "unlimited"},
            (2, 1): {"credit": 900},
            (2, 2): {"max_balance": 15},
        },
        limits={1: AccountLimits(max_notional=1300)},
        amounts=[5, 500],
    ),
    "three pairs of fine coins": Scene(
        [ABOVE_ZERO] * 3,
        prices=[1, 2, 3, 70, 4000, 10**6],
        quantities=[1, 3, 1000, 9000, 10**9],
        assets=[Asset("1e-18", "unlimited")] * 2 + [Asset("1e-12", 10**6), Asset("1e-18", 10**9)],
        fundings={
            1: Funding(base=2, quote=1, maker_fee_bps="0.00001", taker_fee_bps=10_000),
            2: Funding(base=3, quote=2, taker_fee_bps="3.33333"),
            3: Funding(base=4, quote=3),
        },
        amounts=[1, 10**18 + 7, 3 * 10**21 - 1, 10**27, 10**28, 10**28 + 1],
    ),
    "limits": Scene(
        [
            BookConfig(100, 105, None, 2**32, min_price_tick=96, min_volume=2, max_volume=20),
            BookConfig(tick=Decimal("0.25"), lot=Decimal("3")),
        ],
        limits={
            0: AccountLimits(max_order_qty=Decimal("14.5")),
            1: AccountLimits(max_notional=Decimal("601.5")),
            2: AccountLimits(max_open_orders=3, max_notional=1300),
        },
    ),
}


class Flow:
    def __init__(self, scene, seed):
        self.scene = scene
        self.random = random.Random(seed)
        self.now_ns = self.transfers = 0
        self.last_transfer = Command(action=Action.DEPOSIT)
        self.names = [(0, 0)]  # the latest orders, which are the likeliest to be live

    def take(self, count):
        makers = {self.add: 120, self.modify: 28, self.cancel: 8, self.reduce: 8, self.time: 12}
        makers |= {self.phase: 4, self.cancel_all: 1, self.operate: 1}
        if self.scene.assets:
            makers |= {self.transfer: 14, self.settle: 1, self.resume: 2}
        chosen = self.random.choices(list(makers), list(makers.values()), k=count)
        return [self.spoil(make()) if self.chance(0.06) else make() for make in chosen]

    def chance(self, share):
        return self.random.random() < share

    def instrument(self):
        return self.random.randint(0, len(self.scene.books))

    def price(self, side):
        """Leans away from the other side, so that a book builds up."""
        draws = self.random.choices(self.scene.prices, k=2)
        return max(draws) if side else min(draws)

    def qty(self):
        return self.random.choice(self.scene.quantities)

    def add(self):
        pick, side = self.random.choice, self.random.randrange(2)
        account, order_id = pick(ACCOUNTS), pick(IDS)
        self.names = [*self.names[-15:], (account, order_id)]
        order = {"account": account, "id": order_id, "instrument": self.instrument(), "side": side}
        order |= {"price": self.price(side), "qty": self.qty()}
        order["stp"] = pick(list(SelfTrade)) if self.chance(0.5) else 0
        order["tif"] = self.random.choices(list(TimeInForce), [11, 1, 3, 4, 1])[0]
        if order["tif"] == TimeInForce.GTD:
            order["time_ns"] = self.now_ns + pick([0, 1, 5, 5, 20, 20, 60])
        elif order["tif"] in (TimeInForce.IOC, TimeInForce.FOK):
            order |= {"price": self.price(1 - side)}
        if self.chance(0.22):
            order |= {"stop": self.price(1 - side), "flags": Flag.STOP, "trigger": pick([0, 0, 1])}
            order |= {"price": self.price(1 - side), "order_type": pick(list(OrderType))}
        elif self.chance(0.05):
            order["order_type"] = OrderType.MARKET
        elif order["tif"] in (TimeInForce.GTC, TimeInForce.GTD):
            order["post_only"] = self.chance(0.1)
            order["display"] = self.qty() // 4 + 1 if self.chance(0.3) else 0
        return Command(**order)

    def change(self, action, **fields):
        account, order_id = self.random.choice(self.names)
        instrument = self.instrument() if self.chance(0.2) else 0
        return Command(order_id, action=action, account=account, instrument=instrument, **fields)

    def cancel(self):
        return self.change(Action.CANCEL)

    def reduce(self):
        return self.change(Action.REDUCE, qty=self.qty() // 2 + 1)

    def modify(self):
        flags = self.random.choice([0, 0, Flag.KEEP_PRICE])
        flags |= self.random.choice([0, 0, Flag.KEEP_QTY, Flag.TOTAL_QTY])
        price, stop = self.random.choices(self.scene.prices, k=2)
        stop, flags = (stop, flags | Flag.STOP) if self.chance(0.15) else (0, flags)
        return self.change(Action.MODIFY, price=price, qty=self.qty(), stop=stop, flags=flags)

    def cancel_all(self):
        flags, side = self.random.choice([0, Flag.ONE_SIDE]), self.random.randrange(2)
        command = self.change(Action.CANCEL_ALL, flags=flags, side=side)
        return command._replace(instrument=self.instrument())

    def phase(self):
        pause = self.random.choice([Action.HALT, Action.CLOSE, *[Action.AUCTION] * 4])
        action = Action.RESUME if self.chance(self.scene.calm) else pause
        return Command(action=action, instrument=self.instrument())

    def transfer(self):
        if self.chance(0.1):
            return self.last_transfer
        pick = self.random.choice
        self.transfers += 1
        high, low = divmod(pick([*self.scene.amounts * 3, 0]) + 2**63, 2**64)
        self.last_transfer = Command(
            max(self.transfers - pick([0, 0, 0, 9]), 0),
            price=low - 2**63,
            qty=high - (low < 2**63),
            stop=pick([*ACCOUNTS, FEE_ACCOUNT]),
            display=self.random.randint(1, len(self.scene.assets)),
            action=pick([Action.DEPOSIT, Action.WITHDRAW]),
        )
        return self.last_transfer

    def settle(self):
        price = self.random.choice([0, 5 * self.scene.prices[-1], *self.scene.prices])
        return Command(price=price, action=Action.SETTLE, instrument=self.instrument())

    def resume(self):
        return Command(action=Action.RESUME, instrument=self.instrument())

    def operate(self):
        action = self.random.choice([Action.CANCEL_ACCOUNT, Action.DISABLE, *[Action.ENABLE] * 3])
        return Command(self.random.choice([2, 2, 65_535, 65_536]), action=action)

    def time(self):
        self.now_ns += self.random.randrange(4)
        return Command(action=Action.TIME, time_ns=self.now_ns - self.random.choice([0, 0, 0, 5]))

    def spoil(self, command):
        """Gives one field a value that is probably wrong."""
        name = self.random.choice([name for name in Command._fields if name != "id"])
        if name in ("price", "qty", "stop", "display"):
            return command._replace(**{name: self.random.choice(EDGES)})
        return command._replace(**{name: self.random.choice([0, 1, 2, 3, 5, 8, 32, 64, 255])})
