"""The limits of a book and of an account, and the commands that set them."""

from dataclasses import KW_ONLY, dataclass
from decimal import Decimal
from enum import IntEnum

import numpy as np

from pricetime.engine.codes import MAX_PRICE, MAX_QTY, AuctionTie, Bound, IcebergEntry
from pricetime.engine.commands import RulesCommand
from pricetime.engine.controls import NO_PRICE, RULES_VERSION, Control, Setting
from pricetime.engine.records import COMMAND, Records, joined

MAX_VENUE_CAPACITY = int(Bound.ORDERS)
DEFAULT_VENUE_CAPACITY = 16_000_000
# A limit divided by a tick and a lot is worked in 128 bits, which these sizes keep exact.
STEP_DIGITS, LIMIT_DIGITS, MAX_POWER = 9, 18, 30
_DAY_NS = 86_400 * 10**9


def check_whole(name: str, value: object, low: int, high: int, *, optional: bool = False) -> None:
    if (value is None and optional) or (type(value) is int and low <= value <= high):
        return
    if isinstance(value, bool) or not isinstance(value, int | np.integer):
        raise ValueError(f"{name} must be a whole number, not {value!r}")
    if not low <= int(value) <= high:
        raise ValueError(f"{name} must be from {low} to {high}, not {value}")


def _code(name: str, value: object, codes: type[IntEnum]) -> IntEnum:
    if isinstance(value, codes):
        return value
    words = {code.name.lower(): code for code in codes}
    if isinstance(value, str) and value in words:
        return words[value]
    raise ValueError(f"{name} must be {' or '.join(words)}, not {value!r}")


def digits_and_power(name: str, value: Decimal | int | None, most: int) -> tuple[int, int]:
    """Splits a positive decimal; None gives the zeros that mean no limit."""
    if value is None:
        return 0, 0
    if type(value) is int and value == 1:
        return 1, 0
    if not isinstance(value, Decimal | int) or not Decimal(value).is_finite() or value <= 0:
        raise ValueError(f"{name} must be a Decimal or an int above zero, not {value!r}")
    _, figures, exponent = Decimal(value).as_tuple()
    digits = "".join(map(str, figures)).rstrip("0")
    power = int(exponent) + len(figures) - len(digits)
    if len(digits) > most or abs(power) > MAX_POWER:
        raise ValueError(
            f"{name} may have {most} significant digits within {MAX_POWER} places of the point"
        )
    return int(digits), power


@dataclass(frozen=True)
class BookConfig:
    """One book's limits, in ticks and lots."""

    order_pool_capacity: int = 1_000_000  # resting orders a side; as many stops may wait
    price_level_count: int | None = None  # only ticks below this
    level_queue_capacity: int | None = None  # orders at one price
    max_order_id: int | None = None
    _: KW_ONLY
    min_price_tick: int = 0
    max_price_tick: int = MAX_PRICE
    min_volume: int = 1
    max_volume: int = MAX_QTY
    band_bps: int | None = None  # the circuit breaker's reach, in hundredths of a percent
    reference_tick: int | None = None  # the band's centre until the first trade
    auction_ns: int = 30 * 10**9  # how long the breaker's auction lasts
    tick: Decimal | int = 1  # these two only scale an account's limits
    lot: Decimal | int = 1
    iceberg_entry: IcebergEntry | str = IcebergEntry.FRESH  # either of these may be its word
    auction_tie: AuctionTie | str = AuctionTie.LIMIT

    def __post_init__(self) -> None:
        check_whole("order_pool_capacity", self.order_pool_capacity, 1, MAX_VENUE_CAPACITY // 4)
        check_whole("min_price_tick", self.min_price_tick, -MAX_PRICE, MAX_PRICE)
        check_whole("max_price_tick", self.max_price_tick, self.min_price_tick, MAX_PRICE)
        check_whole("min_volume", self.min_volume, 1, MAX_QTY)
        check_whole("max_volume", self.max_volume, self.min_volume, MAX_QTY)
        check_whole("auction_ns", self.auction_ns, 1, _DAY_NS)
        for name, low, high in (
            ("price_level_count", max(1, self.min_price_tick + 1), MAX_PRICE),
            ("level_queue_capacity", 1, MAX_VENUE_CAPACITY),
            ("max_order_id", 1, 2**64 - 1),
            ("band_bps", 1, 1_000_000),
            ("reference_tick", self.min_price_tick, self.max_price_tick),
        ):
            check_whole(name, getattr(self, name), low, high, optional=True)
        digits_and_power("tick", self.tick or 0, STEP_DIGITS)
        digits_and_power("lot", self.lot or 0, STEP_DIGITS)
        for name, codes in (("iceberg_entry", IcebergEntry), ("auction_tie", AuctionTie)):
            object.__setattr__(self, name, _code(name, getattr(self, name), codes))


@dataclass(frozen=True, kw_only=True)
class AccountLimits:
    """One account's limits. Sizes count lots times `lot`, and prices ticks times `tick`."""

    max_order_qty: Decimal | int | None = None
    max_notional: Decimal | int | None = None  # of one order
    max_open_orders: int | None = None

    def __post_init__(self) -> None:
        digits_and_power("max_order_qty", self.max_order_qty, LIMIT_DIGITS)
        digits_and_power("max_notional", self.max_notional, LIMIT_DIGITS)
        check_whole("max_open_orders", self.max_open_orders, 1, MAX_VENUE_CAPACITY, optional=True)


def command(action: int, **fields: int) -> Records:
    """A batch of one."""
    commands = np.zeros(1, COMMAND)
    commands["action"] = action
    for name, value in fields.items():
        commands[name] = value
    return commands


def setting_commands(values: dict[Setting, int], **target: int) -> Records:
    commands = command(Control.SET, **target).repeat(len(values))
    commands["id"] = list(values)
    # An id limit needs all 64 bits of the signed field.
    commands["qty"].view(np.uint64)[:] = [int(value) % 2**64 for value in values.values()]
    return commands


def book_commands(instrument: int, config: BookConfig) -> Records:
    """Opens the book if it is new, and sets all of its limits."""
    tick = digits_and_power("tick", config.tick, STEP_DIGITS)
    lot = digits_and_power("lot", config.lot, STEP_DIGITS)
    top = (config.price_level_count or MAX_PRICE + 1) - 1
    values = {
        Setting.MIN_PRICE: config.min_price_tick,
        Setting.MAX_PRICE: min(config.max_price_tick, top),
        Setting.MIN_QTY: config.min_volume,
        Setting.MAX_QTY: config.max_volume,
        Setting.MAX_ID: config.max_order_id or 2**64 - 1,
        Setting.SIDE_CAPACITY: config.order_pool_capacity,
        Setting.LEVEL_CAPACITY: config.level_queue_capacity or MAX_VENUE_CAPACITY,
        Setting.BAND_BPS: config.band_bps or 0,
        Setting.REFERENCE: NO_PRICE if config.reference_tick is None else config.reference_tick,
        Setting.AUCTION_NS: config.auction_ns,
        Setting.TICK_DIGITS: tick[0],
        Setting.TICK_POWER: tick[1],
        Setting.LOT_DIGITS: lot[0],
        Setting.LOT_POWER: lot[1],
        Setting.ICEBERG_ENTRY: int(config.iceberg_entry),
        Setting.AUCTION_TIE: int(config.auction_tie),
    }
    listing = command(Control.LIST, instrument=instrument)
    return joined(listing, setting_commands(values, instrument=instrument))


def account_commands(account: int, limits: AccountLimits) -> Records:
    size = digits_and_power("max_order_qty", limits.max_order_qty, LIMIT_DIGITS)
    notional = digits_and_power("max_notional", limits.max_notional, LIMIT_DIGITS)
    values = {
        Setting.MAX_ORDERS: limits.max_open_orders or 0,
        Setting.SIZE_DIGITS: size[0],
        Setting.SIZE_POWER: size[1],
        Setting.NOTIONAL_DIGITS: notional[0],
        Setting.NOTIONAL_POWER: notional[1],
    }
    return setting_commands(values, account=account)


def capacity_commands(capacity: int) -> Records:
    """Journalled, so that a replay runs out of room exactly where the venue did."""
    return setting_commands({Setting.VENUE_CAPACITY: capacity})


def rules_commands() -> Records:
    """From here on, the newest rules. A journal is under version 1 until it says otherwise."""
    return RulesCommand(version=RULES_VERSION).pack()
